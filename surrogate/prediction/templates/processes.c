{% if calls %}
/* A Gaussian process: a feature network on its operands, and then a sum of kernels about its centres.
 * A layer is [input and then the bias][output]. SiLU follows all layers but the last. */
typedef struct {
    int matern, layers, count;
    const int *sizes;
    const double *network, *centres, *weights;
} {{ name }}_process;

enum { {{ name }}_widest = {{ widest }}, {{ name }}_deepest = {{ deepest }} };
{% endif %}
{% for each in processes %}

static const int {{ name }}_sizes_{{ loop.index0 }}[] = { {{- each.sizes | join(", ") -}} };
{% set number = loop.index0 %}
{% for part in ("network", "centres", "weights") %}
static const double {{ name }}_{{ part }}_{{ number }}[] = {
    {{ each[part] }}
};
{% endfor %}
static const {{ name }}_process {{ name }}_process_{{ loop.index0 }} = {
    {{ each.matern }}, {{ each.sizes | length - 1 }}, {{ each.count }}, {{ name }}_sizes_{{ loop.index0 }},
    {{ name }}_network_{{ loop.index0 }}, {{ name }}_centres_{{ loop.index0 }}, {{ name }}_weights_{{ loop.index0 }}
};
{% endfor %}
{% if "mean" in calls %}

static double {{ name }}_mean(const {{ name }}_process *p, const double *operands)
{
    double z[{{ name }}_widest] = {0}, u[{{ name }}_widest] = {0}, total = 0;
    const double *layer = p->network;
    const int axes = p->sizes[p->layers];
    for (int k = 0; k < p->sizes[0]; k++) z[k] = operands[k];
    for (int l = 0; l < p->layers; l++) {
        const int below = p->sizes[l], above = p->sizes[l + 1];
        for (int j = 0; j < above; j++) u[j] = layer[below * above + j];
        for (int k = 0; k < below; k++)
            for (int j = 0; j < above; j++) u[j] += layer[k * above + j] * z[k];
        for (int j = 0; j < above; j++) z[j] = l + 1 < p->layers ? u[j] / (1 + exp(-u[j])) : u[j];
        layer += (below + 1) * above;
    }
    for (int j = 0; j < p->count; j++) {
        double square = 0;
        for (int k = 0; k < axes; k++) {
            const double gap = z[k] - p->centres[j * axes + k];
            square += gap * gap;
        }
        const double r = p->matern ? sqrt(5 * square) : square / 2;
        total += p->weights[j] * (p->matern ? 1 + r + r * r / 3 : 1) * exp(-r);
    }
    return total;
}
{% endif %}
{% if "single_mean" in calls %}

/* a * b + c. The product of two floats is exact in a double. */
static float {{ name }}_fused(float a, float b, float c) { return (float)((double)a * b + c); }

static float {{ name }}_horner(const double *coefficients, int count, float x)
{
    float total = (float)coefficients[0];
    for (int k = 1; k < count; k++) total = {{ name }}_fused(total, x, (float)coefficients[k]);
    return total;
}

/* 2 to the power of -times. */
static float {{ name }}_halving(float times)
{
    static const double series[] = { {{- exp2 -}} };
    if (isnan(times)) return times;
    times = times > 100 ? 100 : times < -100 ? -100 : times;
    const float whole = rintf(times);
    return ldexpf({{ name }}_horner(series, sizeof series / sizeof *series, whole - times), -(int)whole);
}

/* The mean in single precision, rounded at each step as Python's is. */
static double {{ name }}_single_mean(const {{ name }}_process *p, const double *operands)
{
    static const double stretches[] = { {{- stretch -}} }, matern[] = { {{- matern -}} };
    float z[{{ name }}_widest] = {0}, u[{{ name }}_widest] = {0};
    const double *layer = p->network, stretch = stretches[p->matern];
    const int axes = p->sizes[p->layers];
    double total = 0;
    for (int k = 0; k < p->sizes[0]; k++) z[k] = (float)operands[k];
    for (int l = 0; l < p->layers; l++) {
        const int below = p->sizes[l], above = p->sizes[l + 1];
        for (int j = 0; j < above; j++) u[j] = (float)layer[below * above + j];
        for (int k = 0; k < below; k++)
            for (int j = 0; j < above; j++) u[j] = {{ name }}_fused((float)layer[k * above + j], z[k], u[j]);
        for (int j = 0; j < above; j++)
            z[j] = l + 1 < p->layers ? u[j] * (1 / (1 + {{ name }}_halving(u[j] * 1.44269504f))) : u[j];
        layer += (below + 1) * above;
    }
    for (int k = 0; k < axes; k++) z[k] = (float)(stretch * z[k]);
    for (int j = 0; j < p->count; j++) {
        float square = 0, term = (float)p->weights[j];
        for (int k = 0; k < axes; k++) {
            const float gap = z[k] - (float)(stretch * p->centres[j * axes + k]);
            square = {{ name }}_fused(gap, gap, square);
        }
        const float r = p->matern ? sqrtf(square) : square;
        if (p->matern) term *= {{ name }}_horner(matern, 3, r);
        term *= {{ name }}_halving(r);
        total += term;
    }
    return total;
}
{% endif %}
{% if "gradient" in calls %}

/* The gradient of the mean at `point`, and its Hessian times `direction`. */
static void {{ name }}_gradient_along(
    const {{ name }}_process *p, const double *point, const double *direction, double *g, double *dg)
{
    double z[{{ name }}_widest] = {0}, dz[{{ name }}_widest] = {0};
    double u[{{ name }}_widest] = {0}, du[{{ name }}_widest] = {0};
    double slope[{{ name }}_deepest][{{ name }}_widest], dslope[{{ name }}_deepest][{{ name }}_widest];
    const double *layer = p->network;
    const int axes = p->sizes[p->layers];
    for (int k = 0; k < p->sizes[0]; k++) z[k] = point[k], dz[k] = direction[k];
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
    for (int k = 0; k < axes; k++) u[k] = du[k] = 0;
    for (int j = 0; j < p->count; j++) {
        const double *centre = p->centres + j * axes;
        double square = 0, along = 0;
        for (int k = 0; k < axes; k++)
            square += (z[k] - centre[k]) * (z[k] - centre[k]), along += (z[k] - centre[k]) * dz[k];
        const double r = p->matern ? sqrt(5 * square) : square / 2;
        const double second = (p->matern ? 25.0 / 3 : 1) * p->weights[j] * exp(-r);
        const double first = -(p->matern ? 0.2 * (1 + r) : 1) * second;
        for (int k = 0; k < axes; k++) {
            u[k] += first * (z[k] - centre[k]);
            du[k] += first * dz[k] + second * along * (z[k] - centre[k]);
        }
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
    for (int k = 0; k < p->sizes[0]; k++) g[k] = u[k], dg[k] = du[k];
}

/* `operands` holds a point and then directions; `out` gets the gradient and then its derivatives. */
static void {{ name }}_gradient(const {{ name }}_process *p, const double *operands, int vectors, double *out)
{
    const int width = p->sizes[0];
    for (int row = 1; row < vectors; row++)
        {{ name }}_gradient_along(p, operands, operands + row * width, out, out + row * width);
}
{% endif %}
