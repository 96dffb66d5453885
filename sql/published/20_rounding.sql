-- U is rounded up to two significant digits, and the result half to even at the same place.
-- DuckDB's round() takes ties away from zero and sees binary noise, so the digits are worked out here.
-- transforms/reporting/rounding.py does the same in decimal arithmetic.

-- x in units of 10^place. Whole powers of ten are exact, and their inverses are not.
CREATE MACRO _in_units(x, place) AS x::DOUBLE * pow(10, greatest(-place, 0)) / pow(10, greatest(place, 0));

-- The place of U's second digit. From 99.01 on, U rounds up to the next power of ten.
CREATE MACRO _last_place(u) AS
CASE WHEN u > 0 AND isfinite(u::DOUBLE) THEN ceil(log10(u::DOUBLE / 99.00000000005))::INTEGER END;

-- A number within half a unit of its fifteenth digit from a half is a tie.
CREATE MACRO _half_to_even(x) AS
floor(x) + CASE
    WHEN abs(x - floor(x) - 0.5) < least(0.25, 0.5 * pow(10, floor(log10(greatest(x, 0.1))) - 14)) THEN floor(x) % 2
    WHEN x - floor(x) > 0.5 THEN 1
    ELSE 0
END;

CREATE MACRO _as_text(units, place) AS
printf('%.' || greatest(-place, 0) || 'f', units / pow(10, greatest(-place, 0)) + 0)
|| repeat('0', CASE WHEN units = 0 THEN 0 ELSE greatest(place, 0) END);

-- Adding 0 × place passes its null on: greatest() would drop it.
CREATE MACRO reported_u(expanded_u) AS
_as_text(ceil(round(_in_units(expanded_u, _last_place(expanded_u)), 10)) + 0 * _last_place(expanded_u), _last_place(expanded_u));

CREATE MACRO reported_value(result, expanded_u) AS
_as_text(
    sign(result) * _half_to_even(_in_units(abs(result), _last_place(expanded_u))) + 0 * _last_place(expanded_u),
    _last_place(expanded_u)
);
