{% from "horner.c" import horner with context %}
/* exp, log and their kin, to a few units in the last place. Unlike libm's they have no call and
 * no branch, and so they vectorise. */
#ifdef FP_FAST_FMA
static inline double {{ name }}_fused_double(double a, double b, double c) { return fma(a, b, c); }
#else
static inline double {{ name }}_fused_double(double a, double b, double c) { return a * b + c; }
#endif

static inline uint64_t {{ name }}_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }
static inline double {{ name }}_number(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }

/* test ? a : b, which a compiler may not turn into a branch. */
static inline double {{ name }}_either(int test, double a, double b)
{
    const uint64_t mask = -(uint64_t)test;
    return {{ name }}_number(({{ name }}_bits(a) & mask) | ({{ name }}_bits(b) & ~mask));
}

static inline double {{ name }}_held(double x, double least, double most)
{
    return {{ name }}_either(x < least, least, {{ name }}_either(x > most, most, x));
}

/* At 1.5 * 2^52 doubles are whole numbers, and the low bits are an integer's. */
static inline double {{ name }}_nearest(double x)
{
    const double shifted = x + 6755399441055744.0;
    return shifted - 6755399441055744.0;
}

static inline double {{ name }}_two_to(double whole)
{
    return {{ name }}_number({{ name }}_bits(whole + (6755399441055744.0 + 1023)) << 52);
}

/* The m of exp(x) = 2^whole (1 + m). */
static inline double {{ name }}_reduced(double x, double whole)
{
    const double rest = x - whole * {{ elementary.LN2_HIGH }} - whole * {{ elementary.LN2_LOW }};
{{ horner("double", "series", elementary.EXPM1_SERIES, "rest") }}
    return rest + rest * rest * series;
}

static inline double {{ name }}_exp(double x)
{
    x = {{ name }}_held(x, -750, 710);
    const double whole = {{ name }}_nearest(x * 1.4426950408889634), half = {{ name }}_nearest(whole * 0.5);
    return (1 + {{ name }}_reduced(x, whole)) * {{ name }}_two_to(half) * {{ name }}_two_to(whole - half);
}

static inline double {{ name }}_expm1(double x)
{
    x = {{ name }}_held(x, -40, 710);
    const double whole = {{ name }}_nearest(x * 1.4426950408889634), half = {{ name }}_two_to(whole - 1);
    return 2 * (half * {{ name }}_reduced(x, whole) + (half - 0.5));
}

static inline double {{ name }}_log(double x)
{
    const int small = x < 1e-300;
    const uint64_t bias = (uint64_t)1023 << 52;
    const uint64_t bits = {{ name }}_bits(x * {{ name }}_either(small, 18446744073709551616.0, 1));
    const uint64_t exponent = (bits - UINT64_C({{ elementary.ROOT_HALF_AS_INTEGER }}) + bias) >> 52;
    const double near_one = {{ name }}_number(bits - (exponent << 52) + bias);
    const double biased = {{ name }}_number(exponent | {{ name }}_bits(4503599627370496.0)) - 4503599627370496.0;
    const double whole = biased - {{ name }}_either(small, 1023 + 64, 1023);
    const double s = (near_one - 1) / (near_one + 1), square = s * s;
{{ horner("double", "series", elementary.ATANH_SERIES, "square") }}
    const double value = whole * {{ elementary.LN2_HIGH }} + (2 * s + (s * square * series + whole * {{ elementary.LN2_LOW }}));
    return {{ name }}_either(x > 0, {{ name }}_either(x < HUGE_VAL, value, x), {{ name }}_either(x == 0, -HUGE_VAL, NAN));
}

static inline double {{ name }}_normal_cdf(double x)
{
    const double size = fabs(x) * 0.7071067811865476, inverse = 1 / (size + {{ elementary.MIDDLE_TAIL }});
    const double t = (size - {{ elementary.MIDDLE_TAIL }}) * inverse;
{{ horner("double", "series", elementary.SCALED_ERFC, "t") }}
    const double tail = {{ name }}_either(size > {{ elementary.LAST_TAIL }}, 0, 0.5 * series * inverse * {{ name }}_exp(-0.5 * x * x));
    return {{ name }}_either(x > 0, 1 - tail, tail);
}
