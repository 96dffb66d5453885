-- On a log basis the interval runs from x/10^U to x·10^U. transforms/reporting/interval.py and counts.py do the same.

CREATE MACRO _lower_end(result, u_log) AS result::DOUBLE / pow(10, u_log);

CREATE MACRO _upper_end(result, u_log) AS result::DOUBLE * pow(10, u_log);

CREATE MACRO reported_log_value(result, expanded_u_log) AS
reported_value(result, result - _lower_end(result, expanded_u_log));

CREATE MACRO _rounded_down(x, place) AS _as_text(floor(round(_in_units(x, place), 9)) + 0 * place, place);

CREATE MACRO _rounded_up(x, place) AS _as_text(ceil(round(_in_units(x, place), 9)) + 0 * place, place);

CREATE MACRO reported_low(result, expanded_u_log) AS
_rounded_down(
    _lower_end(result, expanded_u_log),
    _last_place(result * least(pow(10, -expanded_u_log), 1 - pow(10, -expanded_u_log)))
);

CREATE MACRO reported_high(result, expanded_u_log) AS
_rounded_up(_upper_end(result, expanded_u_log), _last_place(_upper_end(result, expanded_u_log) - result));

-- U in log10, with the terms of ISO 19036 that belong to one result. Those that are not given count as nothing.
CREATE MACRO counted_u_log(
    expanded_u_log, coverage_factor, colonies := NULL, tested := NULL, confirmed := NULL, u_mpn := NULL
) AS
coverage_factor * sqrt(
    pow(expanded_u_log / coverage_factor, 2)
    + CASE WHEN colonies IS NULL THEN 0 ELSE 1 / greatest(colonies, 1) / pow(ln(10), 2) END
    + CASE
        WHEN tested IS NULL AND confirmed IS NULL THEN 0
        WHEN tested > 0 AND confirmed BETWEEN 0 AND tested THEN
            (greatest(confirmed, 1) + 0.5e0) * (tested - greatest(confirmed, 1) + 0.5e0) / (tested + 2)
            * pow(tested / (tested + 1) / greatest(confirmed, 1) / ln(10), 2)
        ELSE error('give both tested and confirmed, and no more confirmed than tested')
    END
    + coalesce(pow(u_mpn, 2), 0)
);
