{# Statements that leave a polynomial in `total`. A loop would stop the caller's from vectorising. #}
{% macro horner(real, total, coefficients, x) %}
{% set suffix = "f" if real == "float" else "" %}
    {{ real }} {{ total }} = {{ coefficients[:1] | literals }}{{ suffix }};
{%- for coefficient in coefficients[1:] %}

    {{ total }} = {{ name }}_fused_{{ real }}({{ total }}, {{ x }}, {{ [coefficient] | literals }}{{ suffix }});
{%- endfor %}
{% endmacro %}
