/*
{% for line in header %}
 *{{ " " ~ line if line }}
{% endfor %}
 *
 * Each function takes the inputs in that order, and gives NaN outside their ranges. None keeps any
 * state, so threads may share them. Compile as C99, without -ffast-math, and link with -lm.
 */

#include <math.h>
#include <stddef.h>

extern const int {{ name }}_input_count;
extern const char *const {{ name }}_inputs[];
extern const double {{ name }}_low[], {{ name }}_high[];

{% for function in functions %}
double {{ name }}_{{ function }}(const double *x);
{% endfor %}

/* x holds `count` points, one after another. */
void {{ name }}_batch(size_t count, const double *x, double *prices);

const int {{ name }}_input_count = {{ inputs | length }};
const char *const {{ name }}_inputs[] = { {{- inputs | join(", ") -}} };
const double {{ name }}_low[] = { {{- low -}} };
const double {{ name }}_high[] = { {{- high -}} };

static int {{ name }}_inside(const double *x)
{
    for (int i = 0; i < {{ name }}_input_count; i++) {
        const double slack = {{ rounding }} * fmax(fabs({{ name }}_low[i]), fabs({{ name }}_high[i]));
        if (!(x[i] >= {{ name }}_low[i] - slack && x[i] <= {{ name }}_high[i] + slack)) return 0;
    }
    return 1;
}

{% include "processes.c" %}
{% for function, (statements, (result,)) in functions.items() %}

double {{ name }}_{{ function }}(const double *x)
{
    if (!{{ name }}_inside(x)) return NAN;
{% for statement in statements %}
    {{ statement }}
{% endfor %}
    return {{ result }};
}
{% endfor %}

void {{ name }}_batch(size_t count, const double *x, double *prices)
{
    for (size_t i = 0; i < count; i++) prices[i] = {{ name }}_price(x + i * {{ name }}_input_count);
}
