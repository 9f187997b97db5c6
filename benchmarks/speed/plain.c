/* NL and NLT as a careful user would write them in C: flat arrays, sines in loops of their own so
 * that the vector libm serves them, and Dormand-Prince with SciPy's step control. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int nodes, links, triangles; /* no links: the complete graph, with y = (theta, psi) */
    int nlt;
    const int *ends, *sides; /* (links, 2), and (triangles, 3) with the signs +, -, + */
    const double *omega;     /* for all of y */
    double *psi, *chi, *difference, *sines, *sin_psi, *sin_chi;
} Problem;

/* Kept apart: side by side, GCC fuses them into a scalar sincos. */
__attribute__((noinline)) static double sines(int n, const double *x, double *restrict out) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += out[i] = sin(x[i]);
    return sum;
}

__attribute__((noinline)) static double cosines(int n, const double *x) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += cos(x[i]);
    return sum;
}

static void complete(const Problem *p, double sigma, const double *y, double *dy, double *R) {
    const int N = p->nodes;
    const double s = sines(N, y, p->sines), c = cosines(N, y), s_psi = sines(N, y + N, p->sin_psi);
    R[0] = hypot(s, c) / N, R[1] = hypot(s_psi, cosines(N, y + N)) / N, R[2] = 0;
    sigma /= N - 1;
    for (int i = 0; i < N; i++) {
        dy[i] = p->omega[i] + sigma * R[1] * (s * cos(y[i]) - c * p->sines[i]);
        dy[N + i] = p->omega[N + i] + sigma * R[0] * (s_psi - N * p->sin_psi[i]);
    }
}

void evaluate(const Problem *p, double sigma, const double *y, double *restrict dy, double *R) {
    const int N = p->nodes, L = p->links, T = p->triangles;
    if (!L) return complete(p, sigma, y, dy, R);
    const double *phi = y + N;
    memset(p->psi, 0, N * sizeof(double));
    for (int l = 0; l < L; l++) {
        const int i = p->ends[2 * l], j = p->ends[2 * l + 1];
        p->difference[l] = y[j] - y[i];
        p->psi[i] -= phi[l], p->psi[j] += phi[l];
    }
    for (int t = 0; t < T; t++)
        p->chi[t] = phi[p->sides[3 * t]] - phi[p->sides[3 * t + 1]] + phi[p->sides[3 * t + 2]];
    R[0] = hypot(sines(N, y, p->sines), cosines(N, y)) / N;
    R[1] = hypot(sines(N, p->psi, p->sin_psi), cosines(N, p->psi)) / N;
    R[2] = T ? hypot(sines(T, p->chi, p->sin_chi), cosines(T, p->chi)) / T : 0;
    sines(L, p->difference, p->sines);
    const double node = sigma * R[1], down = sigma * R[0] * (p->nlt ? R[2] : 1);
    const double up = sigma * (p->nlt ? R[1] : 1);
    memcpy(dy, p->omega, (N + L) * sizeof(double));
    for (int l = 0; l < L; l++) {
        const int i = p->ends[2 * l], j = p->ends[2 * l + 1];
        dy[i] += node * p->sines[l], dy[j] -= node * p->sines[l];
        dy[N + l] -= down * (p->sin_psi[j] - p->sin_psi[i]);
    }
    for (int t = 0; t < T; t++) {
        const double pull = up * p->sin_chi[t];
        dy[N + p->sides[3 * t]] -= pull;
        dy[N + p->sides[3 * t + 1]] += pull;
        dy[N + p->sides[3 * t + 2]] -= pull;
    }
}

static const double A[7][7] = {
    {1. / 5},
    {3. / 40, 9. / 40},
    {44. / 45, -56. / 15, 32. / 9},
    {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
    {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
    {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
    {71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40},
};

/* Gives the number of evaluations, and the means of R over the second half of the dwell. */
long hold(const Problem *p, double sigma, double dwell, double atol, double *y, double *means) {
    const int n = p->nodes + (p->links ? p->links : p->nodes);
    double *memory = malloc(8 * n * sizeof(double)), *next = memory + 7 * n, *k[7], R[7][3];
    for (int s = 0; s < 7; s++) k[s] = memory + s * n;
    double t = 0, h = 0.01, limit = 10;
    long evaluations = 1;
    evaluate(p, sigma, y, k[0], R[0]);
    memset(means, 0, 3 * sizeof(double));
    while (t < dwell) {
        const double end = t < dwell / 2 ? dwell / 2 : dwell, step = fmin(h, end - t);
#pragma GCC unroll 6
        for (int s = 1; s < 7; s++) {
#pragma GCC ivdep
            for (int i = 0; i < n; i++) {
                double sum = 0;
                for (int j = 0; j < s; j++) sum += A[s - 1][j] * k[j][i];
                next[i] = y[i] + step * sum;
            }
            evaluate(p, sigma, next, k[s], R[s]);
        }
        evaluations += 6;
        double error = 0;
        for (int i = 0; i < n; i++) {
            double sum = 0;
            for (int j = 0; j < 7; j++) sum += A[6][j] * k[j][i];
            error += sum * sum;
        }
        error = step * sqrt(error / n) / atol + 1e-30;
        h = step * fmax(0.2, fmin(limit, 0.9 * pow(error, -0.2)));
        limit = error <= 1 ? 10 : 1;
        if (error > 1) continue;
        if (end == dwell)
            for (int r = 0; r < 3; r++)
                for (int j = 0; j < 6; j++) means[r] += step * A[5][j] * R[j][r] / (dwell / 2);
        t = step == end - t ? end : t + step;
        double *first = k[0];
        k[0] = k[6], k[6] = first;
        memcpy(R[0], R[6], sizeof R[0]);
        memcpy(y, next, n * sizeof(double));
    }
    free(memory);
    return evaluations;
}
