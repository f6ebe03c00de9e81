{% from "horner.c" import horner with context %}
/* A Gaussian process: a feature network on `width` operands, and then a sum of kernels about its centres.
 * A layer is [input and then the bias][output], and SiLU follows all layers but the last. Centres are
 * [axis and then the weight][centre]. Zeros pad the sizes to fours, the axes to pairs and the count to lanes. */
typedef struct {
    int matern, width, layers, axes, count;
    const int *sizes;
    const double *network_double, *centres_double;
    const float *network_float, *centres_float;
} {{ name }}_process;

enum { {{ name }}_widest = {{ widest }}, {{ name }}_deepest = {{ deepest }}, {{ name }}_lanes = {{ lanes }}, {{ name }}_tile = 256 };
{% for each in processes %}
{% set number = loop.index0 %}

static const int {{ name }}_sizes_{{ number }}[] = { {{- each.sizes | literals -}} };
{% for real in ("double", "float")[:1 + each.single] %}
{% for part, numbers in each[real].items() %}
static const {{ real }} {{ name }}_{{ part }}_{{ real }}_{{ number }}[] = {
    {{ numbers | literals }}
};
{% endfor %}
{% endfor %}
{% endfor %}

static const {{ name }}_process {{ name }}_processes[] = {
{% for each in processes %}
{% set number = loop.index0 %}
    { {{- each.matern }}, {{ each.width }}, {{ each.sizes | length - 1 }}, {{ each.axes }}, {{ each.count }}, {{ name }}_sizes_{{ number }}, {{ name }}_network_double_{{ number }}, {{ name }}_centres_double_{{ number }},
     {{ "%s_network_float_%d, %s_centres_float_%d" % (name, number, name, number) if each.single else "NULL, NULL" -}} },
{% endfor %}
};
{% if "process" in calls %}

/* 2^-times, held between 2^-1000 and 2^1000. */
static inline double {{ name }}_halving_double(double times)
{
    times = {{ name }}_held(times, -1000, 1000);
    const double whole = {{ name }}_nearest(times), part = whole - times;
{{ horner("double", "series", exp2, "part") }}
    return series * {{ name }}_two_to(-whole);
}

/* Newton's method for 1 / sqrt, as sqrt may set errno and so is not vectorised. */
static inline double {{ name }}_root_double(double square)
{
    const double half = -0.5 * square;
    double y = {{ name }}_number(UINT64_C(0x5FE6EB50C7B537A9) - ({{ name }}_bits(square) >> 1));
{% for _ in range(4) %}
    y = {{ name }}_fused_double(y, {{ name }}_fused_double(half * y, y, 0.5), y);
{% endfor %}
    return square * y;
}

/* Each squared distance becomes its kernel, times the weight. */
static void {{ name }}_terms_double(int matern, int count, const double *weights, double *{{ name }}_RESTRICT terms)
{
    if (matern) {
        for (int j = 0; j < count; j++) terms[j] = {{ name }}_root_double(5 * terms[j]);
        for (int j = 0; j < count; j++) {
            const double r = terms[j];
            terms[j] = weights[j] * (1 + r + r * r * (1.0 / 3)) * {{ name }}_halving_double(1.4426950408889634 * r);
        }
    } else
        for (int j = 0; j < count; j++) terms[j] = weights[j] * {{ name }}_halving_double(0.7213475204444817 * terms[j]);
}
{% endif %}
{% if "single_process" in calls %}

/* Single precision is rounded at each step as Python's is. The product of two floats is exact in a double. */
#ifdef FP_FAST_FMAF
static inline float {{ name }}_fused_float(float a, float b, float c) { return fmaf(a, b, c); }
#else
static inline float {{ name }}_fused_float(float a, float b, float c) { return (float)((double)a * b + c); }
#endif

static inline float {{ name }}_halving_float(float times)
{
    times = (float){{ name }}_held(times, -100, 100);
    const float shifted = (12582912.0f + 127) - times, part = ((12582912.0f + 127) - shifted) - times;
    uint32_t bits;
    float power;
    memcpy(&bits, &shifted, 4), bits <<= 23, memcpy(&power, &bits, 4);
{{ horner("float", "series", elementary.SINGLE_EXP2, "part") }}
    return series * power;
}

static inline float {{ name }}_matern_float(float r)
{
{{ horner("float", "series", single_matern, "r") }}
    return series;
}

/* The axes are stretched so that each kernel decays by powers of 2. */
static void {{ name }}_terms_float(int matern, int count, const float *weights, float *{{ name }}_RESTRICT terms)
{
    if (matern) {
        for (int j = 0; j < count; j++) terms[j] = sqrtf(terms[j]);
        for (int j = 0; j < count; j++) terms[j] = weights[j] * {{ name }}_matern_float(terms[j]) * {{ name }}_halving_float(terms[j]);
    } else
        for (int j = 0; j < count; j++) terms[j] = weights[j] * {{ name }}_halving_float(terms[j]);
}
{% endif %}
{% for operation, real in (("process", "double"), ("single_process", "float")) if operation in calls %}
{% set fused = name ~ "_fused_" ~ real %}

/* Four units' parts in two of the next layer's, for n points. */
static inline void {{ name }}_add_four_{{ real }}(
    const {{ real }} *w, int above, const {{ real }} *z, int n, {{ real }} *{{ name }}_RESTRICT u, {{ real }} *{{ name }}_RESTRICT v)
{
    const {{ real }} p0 = w[0], p1 = w[above], p2 = w[2 * above], p3 = w[3 * above];
    const {{ real }} q0 = w[1], q1 = w[above + 1], q2 = w[2 * above + 1], q3 = w[3 * above + 1];
    for (int i = 0; i < n; i++) {
        const {{ real }} z0 = z[i], z1 = z[n + i], z2 = z[2 * n + i], z3 = z[3 * n + i];
        u[i] = {{ fused }}(p3, z3, {{ fused }}(p2, z2, {{ fused }}(p1, z1, {{ fused }}(p0, z0, u[i]))));
        v[i] = {{ fused }}(q3, z3, {{ fused }}(q2, z2, {{ fused }}(q1, z1, {{ fused }}(q0, z0, v[i]))));
    }
}

/* z and u are [unit][point]. One point is vectorised across the units, with its sums in the same order. */
static void {{ name }}_layer_{{ real }}(
    const {{ real }} *layer, int below, int above, const {{ real }} *z, int n, {{ real }} *{{ name }}_RESTRICT u)
{
    for (int j = 0; j < above; j++)
        for (int i = 0; i < n; i++) u[j * n + i] = layer[below * above + j];
    if (n == 1)
        for (int k = 0; k < below; k++)
            for (int j = 0; j < above; j++) u[j] = {{ fused }}(layer[k * above + j], z[k], u[j]);
    else
        for (int k = 0; k < below; k += 4)
            for (int j = 0; j < above; j += 2)
                {{ name }}_add_four_{{ real }}(layer + k * above + j, above, z + k * n, n, u + j * n, u + (j + 1) * n);
}

/* The sum of the kernels at a point whose coordinates are every nth z. */
static double {{ name }}_sum_{{ real }}(const {{ name }}_process *p, const {{ real }} *z, int n)
{
    double totals[{{ name }}_lanes] = {0}, total = 0;
    for (int first = 0; first < p->count; first += {{ name }}_tile) {
        const int count = p->count - first < {{ name }}_tile ? p->count - first : (int){{ name }}_tile;
        const {{ real }} *axis = p->centres_{{ real }} + first;
        {{ real }} terms[{{ name }}_tile] = {0};
        for (int k = 0; k < p->axes; k += 2, axis += 2 * p->count) {
            const {{ real }} x = z[k * n], y = z[(k + 1) * n], *next = axis + p->count;
            for (int j = 0; j < count; j++) {
                const {{ real }} a = x - axis[j], b = y - next[j];
                terms[j] = {{ fused }}(b, b, {{ fused }}(a, a, terms[j]));
            }
        }
        {{ name }}_terms_{{ real }}(p->matern, count, axis, terms);
        for (int j = 0; j < count; j += {{ name }}_lanes)
            for (int lane = 0; lane < {{ name }}_lanes; lane++) totals[lane] += terms[j + lane];
    }
    for (int lane = 0; lane < {{ name }}_lanes; lane++) total += totals[lane];
    return total;
}

static void {{ name }}_mean_{{ real }}(const {{ name }}_process *p, const int *rows, const double *values, int n, double *means)
{
    {{ real }} z[{{ name }}_widest * {{ name }}_block], u[{{ name }}_widest * {{ name }}_block];
    const {{ real }} *layer = p->network_{{ real }}, log2_e = ({{ real }})1.4426950408889634;
    for (int k = 0; k < p->sizes[0]; k++)
        for (int i = 0; i < n; i++) z[k * n + i] = k < p->width ? ({{ real }})values[rows[k] * n + i] : 0;
    for (int l = 0; l < p->layers; l++) {
        const int below = p->sizes[l], above = p->sizes[l + 1];
        {{ name }}_layer_{{ real }}(layer, below, above, z, n, u);
        if (l + 1 < p->layers)
            for (int i = 0; i < above * n; i++) z[i] = u[i] * (1 / (1 + {{ name }}_halving_{{ real }}(u[i] * log2_e)));
        else
            for (int i = 0; i < above * n; i++) z[i] = u[i];
        layer += (below + 1) * above;
    }
{% if real == "float" %}
    for (int i = 0; i < p->axes * n; i++) z[i] = (float)((p->matern ? {{ stretch[1] }} : {{ stretch[0] }}) * z[i]);
{% endif %}
    for (int i = 0; i < n; i++) means[i] = {{ name }}_sum_{{ real }}(p, z + i, n);
}
{% endfor %}
{% if "gradient" in calls %}

/* The gradient of the mean at z, and its Hessian times dz, which are put in their places. */
static void {{ name }}_gradient_along(const {{ name }}_process *p, double *z, double *dz)
{
    double u[{{ name }}_widest] = {0}, du[{{ name }}_widest] = {0};
    double slope[{{ name }}_deepest][{{ name }}_widest], dslope[{{ name }}_deepest][{{ name }}_widest];
    const double *layer = p->network_double;
    for (int l = 0; l < p->layers; l++) {
        const int below = p->sizes[l], above = p->sizes[l + 1], hidden = l + 1 < p->layers;
        for (int j = 0; j < above; j++) u[j] = layer[below * above + j], du[j] = 0;
        for (int k = 0; k < below; k++)
            for (int j = 0; j < above; j++)
                u[j] += layer[k * above + j] * z[k], du[j] += layer[k * above + j] * dz[k];
        for (int j = 0; j < above; j++) {
            const double s = hidden ? 1 / (1 + exp(-u[j])) : 1;
            slope[l][j] = s + u[j] * s * (1 - s);
            dslope[l][j] = s * (1 - s) * (2 + u[j] * (1 - 2 * s)) * du[j];
            z[j] = u[j] * s, dz[j] = slope[l][j] * du[j];
        }
        layer += (below + 1) * above;
    }
    for (int k = 0; k < {{ name }}_widest; k++) u[k] = du[k] = 0;
    for (int j = 0; j < p->count; j++) {
        double gap[{{ name }}_widest], square = 0, along = 0;
        for (int k = 0; k < p->axes; k++) {
            gap[k] = z[k] - p->centres_double[k * p->count + j];
            square += gap[k] * gap[k], along += gap[k] * dz[k];
        }
        const double r = p->matern ? sqrt(5 * square) : square / 2, weight = p->centres_double[p->axes * p->count + j];
        const double second = (p->matern ? 25.0 / 3 : 1) * weight * exp(-r);
        const double first = -(p->matern ? 0.2 * (1 + r) : 1) * second;
        for (int k = 0; k < p->axes; k++) u[k] += first * gap[k], du[k] += first * dz[k] + second * along * gap[k];
    }
    for (int l = p->layers - 1; l >= 0; l--) {
        const int below = p->sizes[l], above = p->sizes[l + 1];
        layer -= (below + 1) * above;
        for (int j = 0; j < above; j++)
            z[j] = u[j] * slope[l][j], dz[j] = du[j] * slope[l][j] + u[j] * dslope[l][j];
        for (int k = 0; k < below; k++) {
            u[k] = du[k] = 0;
            for (int j = 0; j < above; j++)
                u[k] += layer[k * above + j] * z[j], du[k] += layer[k * above + j] * dz[j];
        }
    }
    for (int k = 0; k < p->width; k++) z[k] = u[k], dz[k] = du[k];
}

/* The `count` rows hold a point and then any directions. `out` gets the gradient and then its derivatives. */
static void {{ name }}_derivatives(const {{ name }}_process *p, const int *rows, int count, const double *values, double *out)
{
    for (int start = count > p->width ? p->width : 0; start < count; start += p->width) {
        double z[{{ name }}_widest] = {0}, dz[{{ name }}_widest] = {0};
        for (int k = 0; k < p->width; k++) z[k] = values[rows[k]], dz[k] = start ? values[rows[start + k]] : 0;
        {{ name }}_gradient_along(p, z, dz);
        for (int k = 0; k < p->width; k++) out[start + k] = dz[k], out[k] = z[k];
    }
}
{% endif %}
