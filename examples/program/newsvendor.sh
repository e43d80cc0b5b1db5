#!/bin/sh
# One day of a newsvendor. Usage: newsvendor.sh STOCK SEED. The last line printed is the cost.
awk -v stock="$1" -v seed="$2" 'BEGIN {
    srand(seed)
    for (i = 0; i < 4; i++) demand -= 10 * log(1 - rand())
    print (stock > demand ? 2 * (stock - demand) : 5 * (demand - stock))
}'
