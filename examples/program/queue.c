/* A single-server queue. Usage: queue SERVICE_RATE SEED. It prints a JSON object. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t state;

static double exponential(double rate) {
    state = state * 6364136223846793005u + 1442695040888963407u; /* Knuth's MMIX generator */
    return -log(((state >> 11) + 0.5) / 9007199254740992.0) / rate;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fprintf(stderr, "usage: %s SERVICE_RATE SEED\n", argv[0]);
        return 2;
    }
    const int customers = 2000;
    double rate = atof(argv[1]), wait = 0, total = 0, late = 0;
    state = strtoull(argv[2], NULL, 10);
    for (int i = 0; i < customers; i++) {
        double service = exponential(rate);
        total += wait + service;
        late += wait > 2;
        wait = fmax(0, wait + service - exponential(1)); /* Lindley's recursion */
    }
    printf("{\"objective\": %.9g, \"late\": %.9g}\n", rate + total / customers, late / customers);
    return 0;
}
