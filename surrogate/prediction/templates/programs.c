/* A program is a list of steps, each of which works out one row of values from rows a, b and c.
 * A constant or an input is number a. A process is number a, on the c rows listed from b. */
typedef struct {
    int operation, to, a, b, c;
} {{ name }}_step;

enum {
{% for operation in operations %}
    {{ name }}_{{ operation | upper }}{{ "," if not loop.last }}
{% endfor %}
};

static const double {{ name }}_constants[] = {
    {{ numbers | literals }}
};
{% if calls %}
static const int {{ name }}_operands[] = {
    {{ operands | literals }}
};
{% endif %}
{% for function, program in dict(functions, gradient=gradient).items() %}

static const {{ name }}_step {{ name }}_{{ function }}_steps[] = {
{% for line in program.steps | batch(4) %}
   {% for step in line %} { {{- step | join(", ") -}} },{% endfor %}

{% endfor %}
};
{% endfor %}

static void {{ name }}_arithmetic(
    int operation, int n, const double *a, const double *b, const double *c, double *{{ name }}_RESTRICT to)
{
    switch (operation) {
{% for operation, source in {
    "multiply": "a[i] * b[i]",
    "add": "a[i] + b[i]",
    "subtract": "a[i] - b[i]",
    "divide": "a[i] / b[i]",
    "if_positive": "@_either(a[i] > 0, b[i], @_either(a[i] <= 0, c[i], NAN))",
    "sqrt": "sqrt(a[i])",
    "exp": "@_exp(a[i])",
    "expm1": "@_expm1(a[i])",
    "log": "@_log(a[i])",
    "asinh": "asinh(a[i])",
    "normal_cdf": "@_normal_cdf(a[i])",
}.items() %}
    case {{ name }}_{{ operation | upper }}:
        for (int i = 0; i < n; i++) to[i] = {{ source | replace("@", name) }};
        break;
{% endfor %}
    }
}

/* x is [input][point] and `values` is [row][point], for n points. */
static void {{ name }}_run(const {{ name }}_step *steps, int count, const double *x, int n, double *values)
{
    for (const {{ name }}_step *s = steps; s < steps + count; s++) {
        double *to = values + s->to * n;
        switch (s->operation) {
        case {{ name }}_CONSTANT:
            for (int i = 0; i < n; i++) to[i] = {{ name }}_constants[s->a];
            break;
        case {{ name }}_INPUT:
            for (int i = 0; i < n; i++) to[i] = x[s->a * n + i];
            break;
{% for operation, real in (("process", "double"), ("single_process", "float")) if operation in calls %}
        case {{ name }}_{{ operation | upper }}:
            {{ name }}_mean_{{ real }}({{ name }}_processes + s->a, {{ name }}_operands + s->b, values, n, to);
            break;
{% endfor %}
{% if "gradient" in calls %}
        case {{ name }}_GRADIENT: /* only ever for one point */
            {{ name }}_derivatives({{ name }}_processes + s->a, {{ name }}_operands + s->b, s->c, values, to);
            break;
{% endif %}
        default:
            {{ name }}_arithmetic(s->operation, n, values + s->a * n, values + s->b * n, values + s->c * n, to);
        }
    }
}
