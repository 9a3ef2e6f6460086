/* The integral of exp(-x^2) over [0, 1] by the trapezoid rule on n intervals, in quad.
 *
 *     gcc -O2 examples/trapezoid.c -o trapezoid -lquadmath
 */
#include <quadmath.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    long n = argc == 2 ? atol(argv[1]) : 0;
    if (n < 1) {
        fprintf(stderr, "usage: %s N, with N >= 1\n", argv[0]);
        return 1;
    }
    __float128 sum = (1 + expq(-1)) / 2;
    for (long i = 1; i < n; i++) {
        __float128 x = (__float128)i / n;
        sum += expq(-x * x);
    }
    char text[64];
    quadmath_snprintf(text, sizeof text, "%.33Qe", sum / n);
    printf("Trapezoid rule on %ld intervals\nintegral = %s\n", n, text);
    return 0;
}
