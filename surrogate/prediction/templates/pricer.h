#ifndef {{ name }}_DECLARED
#define {{ name }}_DECLARED

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

extern const int {{ name }}_input_count;
extern const char *const {{ name }}_inputs[];
extern const double {{ name }}_low[], {{ name }}_high[];

{% for function in functions %}
double {{ name }}_{{ function }}(const double *x);
{% endfor %}

/* The price, with its derivative in each input put in `gradient`. */
double {{ name }}_gradient(const double *x, double *gradient);

/* One item of that gradient, at the cost of all. */
{% for input in slopes %}
double {{ name }}_d_{{ input }}(const double *x);
{% endfor %}

/* x holds `count` points, one after another. This is several times faster than a loop of prices. */
void {{ name }}_batch(size_t count, const double *x, double *prices);

#ifdef __cplusplus
}
#endif

#endif
