/* The paper's Table III (RCCM-MCG) in plain C, for comparison. CHANNELS is set when compiling. */
#include <complex.h>
#include <math.h>

enum { M = CHANNELS };
typedef double complex number;

static const double MU = 0.995, ETA = 0.25, EPSILON = 0.21 * M, STEP = 100, STEP_MAX = 200;

static number inner(const number *left, const number *right) {
    number sum = 0;
    for (int m = 0; m < M; m++) sum += conj(left[m]) * right[m];
    return sum;
}

/* `samples` holds M rows of `count`. */
void beamform(const number *a, const float complex *samples, float complex *out, long count) {
    number R[M][M] = {0}, w[M], g[M], p[M];
    double multiplier = 100, previous = 100;
    for (int m = 0; m < M; m++) {
        R[m][m] = 1;
        w[m] = a[m] / M;
        g[m] = p[m] = a[m];
    }
    for (long i = 0; i < count; i++) {
        number x[M], p_R[M], change[M];
        for (int m = 0; m < M; m++) x[m] = samples[m * count + i];
        number y = inner(w, x);
        out[i] = y;

        double weight = creal(y) * creal(y) + cimag(y) * cimag(y);
        for (int m = 0; m < M; m++) {
            number row = weight * x[m], product = multiplier * EPSILON * p[m];
#pragma GCC unroll 1 /* Fully unrolled, this loop is no longer vectorised. */
            for (int n = 0; n < M; n++) {
                R[m][n] = MU * R[m][n] + row * conj(x[n]);
                product += R[m][n] * p[n];
            }
            p_R[m] = product;
        }

        double nu = (multiplier - MU * previous) * EPSILON, residual = creal(inner(g, g));
        number alpha = (MU - ETA) / creal(inner(p, p_R)) * inner(p, g);
        for (int m = 0; m < M; m++) {
            change[m] = (MU - 1) * g[m] - alpha * p_R[m] + (1 - weight) * conj(y) * x[m]
                        + nu * (0.5 / EPSILON * a[m] - w[m]);
            g[m] += change[m];
            w[m] += alpha * p[m];
        }
        number beta = inner(change, g) / residual;
        for (int m = 0; m < M; m++) p[m] = g[m] + beta * p[m];

        double step = STEP * (EPSILON * creal(inner(w, w)) - creal(inner(w, a)) + 1);
        for (int k = 0; k < 64 && (step <= -multiplier || step >= STEP_MAX); k++) step /= 2;
        previous = multiplier;
        multiplier = fmax(multiplier + step, 1e-100);
    }
}
