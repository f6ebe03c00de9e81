{% include "comment.c" %}

{% include "pricer.h" %}

#include <math.h>
#include <stdint.h>
#include <string.h>

const int {{ name }}_input_count = {{ inputs | length }};
const char *const {{ name }}_inputs[] = { {{- inputs | join(", ") -}} };
const double {{ name }}_low[] = { {{- low | literals -}} };
const double {{ name }}_high[] = { {{- high | literals -}} };

/* So many points are worked out together, with each loop vectorised across them. */
enum { {{ name }}_block = 32 };

#ifdef __cplusplus
#define {{ name }}_RESTRICT __restrict
#else
#define {{ name }}_RESTRICT restrict
#endif

{% include "elementary.c" %}
{% if calls %}

{% include "processes.c" %}
{% endif %}

{% include "programs.c" %}

/* Whether the point is in the ranges, give or take the rounding of a double or of a float.
 * Every `stride`th x gets the nearest point that is `inset` of each range inside it. */
static int {{ name }}_place(const double *point, double inset, double *x, int stride)
{
    int inside = 1;
    for (int i = 0; i < {{ name }}_input_count; i++) {
        const double low = {{ name }}_low[i], high = {{ name }}_high[i], value = point[i];
        const double least = low + inset * (high - low), most = high - inset * (high - low);
        x[i * stride] = value > most ? most : value > least ? value : least;
        if (!(value >= low && value <= high)) {
            const double size = fmax(fabs(low), fabs(high)), excess = fmax(low - value, value - high);
            inside &= excess <= {{ rounding }} * size || (excess <= {{ single_rounding }} * size && (float)value == value);
        }
    }
    return inside;
}
{% for function, program in functions.items() %}

double {{ name }}_{{ function }}(const double *point)
{
    double x[{{ inputs | length }}], values[{{ program.height }}];
    if (!{{ name }}_place(point, {{ 0 if function in ("price", "bound") else inset }}, x, 1)) return NAN;
    {{ name }}_run({{ name }}_{{ function }}_steps, {{ program.steps | length }}, x, 1, values);
    return values[{{ program.outputs[0] }}];
}
{% endfor %}

double {{ name }}_gradient(const double *point, double *gradient)
{
    static const int rows[] = { {{- gradient.outputs | literals -}} };
    double x[{{ inputs | length }}], values[{{ gradient.height }}];
    const int inside = {{ name }}_place(point, {{ inset }}, x, 1);
    {{ name }}_run({{ name }}_gradient_steps, {{ gradient.steps | length }}, x, 1, values);
    for (int i = 0; i < {{ name }}_input_count; i++) gradient[i] = inside ? values[rows[i]] : NAN;
{% for place, (singular, trusted) in margins %}
    if (inside && x[{{ place }}] >= {{ [singular, trusted] | min }} && x[{{ place }}] <= {{ [singular, trusted] | max }}) {
        /* Beside a singular value, the slope is taken from where it holds. */
        double moved[{{ inputs | length }}];
        memcpy(moved, x, sizeof x);
        moved[{{ place }}] = {{ trusted }};
        {{ name }}_place(moved, {{ inset }}, moved, 1);
        {{ name }}_run({{ name }}_gradient_steps, {{ gradient.steps | length }}, moved, 1, values);
        gradient[{{ place }}] = values[rows[{{ place }}]];
    }
{% endfor %}
    return {{ name }}_price(point);
}
{% for input, place in slopes.items() %}

double {{ name }}_d_{{ input }}(const double *point)
{
    double gradient[{{ inputs | length }}];
    {{ name }}_gradient(point, gradient);
    return gradient[{{ place }}];
}
{% endfor %}

void {{ name }}_batch(size_t count, const double *points, double *prices)
{
    double x[{{ inputs | length }} * {{ name }}_block], values[{{ functions.price.height }} * {{ name }}_block];
    int inside[{{ name }}_block];
    for (size_t first = 0; first < count; first += {{ name }}_block) {
        const int n = count - first < {{ name }}_block ? (int)(count - first) : (int){{ name }}_block;
        for (int i = 0; i < n; i++)
            inside[i] = {{ name }}_place(points + (first + i) * {{ name }}_input_count, 0, x + i, n);
        {{ name }}_run({{ name }}_price_steps, {{ functions.price.steps | length }}, x, n, values);
        for (int i = 0; i < n; i++) prices[first + i] = inside[i] ? values[{{ functions.price.outputs[0] }} * n + i] : NAN;
    }
}
