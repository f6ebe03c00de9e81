/*
{% for line in about %}
 *{{ " " ~ line if line }}
{% endfor %}
 *
 * Each function takes the inputs in that order, and gives NaN outside their ranges. None keeps any
 * state, so threads may share them. Compile as C99, without -ffast-math, and link with -lm. It is
 * several times faster with -O3 -march=native.
 */
