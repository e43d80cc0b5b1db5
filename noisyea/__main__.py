"""``python -m noisyea`` is the command line."""

from noisyea.cli import main

if __name__ == "__main__":
    main()
