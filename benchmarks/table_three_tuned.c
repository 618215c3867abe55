/* The paper's Table III (RCCM-MCG) in plain C, for comparison.
 *
 * CHANNELS, LANES (CHANNELS or more, the rest being zeros) and REAL are set when compiling. Real
 * and imaginary parts lie apart, and R by columns, so that the compiler can vectorise every loop.
 */
#include <complex.h>

enum { M = CHANNELS, L = LANES };
typedef REAL real;
typedef struct { _Alignas(64) real re[L]; real im[L]; } vector;

static const real MU = 0.995, ETA = 0.25, EPSILON = 0.21 * M, STEP = 100, STEP_MAX = 200;

#define EACH(m) for (int m = 0; m < L; m++)

static inline real inner_re(const vector *left, const vector *right) {
    real sum = 0;
    EACH(m) sum += left->re[m] * right->re[m] + left->im[m] * right->im[m];
    return sum;
}

static inline real inner_im(const vector *left, const vector *right) {
    real sum = 0;
    EACH(m) sum += left->re[m] * right->im[m] - left->im[m] * right->re[m];
    return sum;
}

/* `samples` holds M rows of `count`. */
void beamform(const double complex *steering, const float complex *samples, float complex *out,
              long count) {
    vector R[M] = {0}, a = {0}, w = {0}, g, p, x = {0};
    real multiplier = 100, previous = 100;
    for (int m = 0; m < M; m++) {
        R[m].re[m] = 1;
        a.re[m] = creal(steering[m]), a.im[m] = cimag(steering[m]);
        w.re[m] = a.re[m] / M, w.im[m] = a.im[m] / M;
    }
    g = p = a;
    for (long i = 0; i < count; i++) {
        for (int m = 0; m < M; m++)
            x.re[m] = crealf(samples[m * count + i]), x.im[m] = cimagf(samples[m * count + i]);
        real y_re = inner_re(&w, &x), y_im = inner_im(&w, &x), weight = y_re * y_re + y_im * y_im;
        out[i] = CMPLXF(y_re, y_im);

        vector p_R, change;
        EACH(m) p_R.re[m] = multiplier * EPSILON * p.re[m], p_R.im[m] = multiplier * EPSILON * p.im[m];
        for (int n = 0; n < M; n++) {
            real c = weight * x.re[n], s = weight * x.im[n], p_re = p.re[n], p_im = p.im[n];
            EACH(m) {
                real re = R[n].re[m] = MU * R[n].re[m] + c * x.re[m] + s * x.im[m];
                real im = R[n].im[m] = MU * R[n].im[m] + c * x.im[m] - s * x.re[m];
                p_R.re[m] += re * p_re - im * p_im, p_R.im[m] += re * p_im + im * p_re;
            }
        }

        real nu = (multiplier - MU * previous) * EPSILON, residual = inner_re(&g, &g);
        real scale = (MU - ETA) / inner_re(&p, &p_R), c = (1 - weight) * y_re, s = (1 - weight) * y_im;
        real alpha_re = scale * inner_re(&p, &g), alpha_im = scale * inner_im(&p, &g);
        EACH(m) {
            change.re[m] = (MU - 1) * g.re[m] - alpha_re * p_R.re[m] + alpha_im * p_R.im[m]
                           + c * x.re[m] + s * x.im[m] + nu * (a.re[m] / (2 * EPSILON) - w.re[m]);
            change.im[m] = (MU - 1) * g.im[m] - alpha_re * p_R.im[m] - alpha_im * p_R.re[m]
                           + c * x.im[m] - s * x.re[m] + nu * (a.im[m] / (2 * EPSILON) - w.im[m]);
            g.re[m] += change.re[m], g.im[m] += change.im[m];
            w.re[m] += alpha_re * p.re[m] - alpha_im * p.im[m];
            w.im[m] += alpha_re * p.im[m] + alpha_im * p.re[m];
        }
        real beta_re = inner_re(&change, &g) / residual, beta_im = inner_im(&change, &g) / residual;
        EACH(m) {
            real re = g.re[m] + beta_re * p.re[m] - beta_im * p.im[m];
            p.im[m] = g.im[m] + beta_re * p.im[m] + beta_im * p.re[m], p.re[m] = re;
        }

        real step = STEP * (EPSILON * inner_re(&w, &w) - inner_re(&w, &a) + 1);
        for (int k = 0; k < 64 && (step <= -multiplier || step >= STEP_MAX); k++) step /= 2;
        previous = multiplier;
        multiplier = multiplier + step > (real)1e-30 ? multiplier + step : (real)1e-30;
    }
}
