-- A result against a limit. transforms/reporting/conformity.py does the same.
-- With is_log := true the uncertainty is given in log10, and the result and the limit as they are.

CREATE MACRO _on_scale(x, is_log) AS
CASE WHEN NOT coalesce(is_log, false) THEN x::DOUBLE WHEN x > 0 THEN log10(greatest(x::DOUBLE, 1e-300)) WHEN x <= 0 THEN -300 END;

CREATE MACRO _excess(result, limit_value, side) AS
(result::DOUBLE - limit_value) * CASE side
    WHEN 'upper' THEN 1
    WHEN 'lower' THEN -1
    ELSE error('side must be ''upper'' or ''lower''')
END;

CREATE MACRO _is_beyond(result, u, limit_value, side, guard) AS
_excess(result, limit_value, side) - guard * u::DOUBLE > 1e-12 * (abs(result::DOUBLE) + abs(limit_value));

CREATE MACRO _zone(result, band, limit_value, side) AS
1
+ _is_beyond(result, band, limit_value, side, -1)::INTEGER
+ _is_beyond(result, band, limit_value, side, 0)::INTEGER
+ _is_beyond(result, band, limit_value, side, 1)::INTEGER;

CREATE MACRO conformity_situation(result, expanded_u, limit_value, side := 'upper', is_log := false) AS
['iv', 'iii', 'ii', 'i'][_zone(_on_scale(result, is_log), expanded_u, _on_scale(limit_value, is_log), side)];

-- ILAC G8's four statements, with a guard band of guard_band × U on each side of the limit.
CREATE MACRO conformity_statement(result, expanded_u, limit_value, side := 'upper', guard_band := 1, is_log := false) AS
['pass', 'conditional_pass', 'conditional_fail', 'fail'][
    _zone(_on_scale(result, is_log), guard_band * expanded_u::DOUBLE, _on_scale(limit_value, is_log), side)
];

CREATE MACRO conformity_decision(
    result, expanded_u, limit_value, rule := 'simple', side := 'upper', guard_band := 1, is_log := false
) AS
['accept', 'reject'][
    1 + _is_beyond(_on_scale(result, is_log), expanded_u, _on_scale(limit_value, is_log), side, guard_band * CASE rule
        WHEN 'simple' THEN 0
        WHEN 'guarded_acceptance' THEN -1
        WHEN 'guarded_rejection' THEN 1
        ELSE error('rule must be ''simple'', ''guarded_acceptance'' or ''guarded_rejection''')
    END)::INTEGER
];

-- DuckDB has no error function. This is formula 26.2.17 of Abramowitz and Stegun, good to 7.5e-8.
CREATE MACRO _tail_polynomial(t) AS
t * (0.319381530e0 + t * (-0.356563782e0 + t * (1.781477937e0 + t * (-1.821255978e0 + t * 1.330274429e0))));

CREATE MACRO _normal_cdf(z) AS
0.5 + sign(z) * (0.5 - exp(-z * z / 2) / sqrt(2 * pi()) * _tail_polynomial(1 / (1 + 0.2316419e0 * abs(z))));

CREATE MACRO conformity_probability(result, u_c, limit_value, side := 'upper', is_log := false) AS
_normal_cdf(-_excess(_on_scale(result, is_log), _on_scale(limit_value, is_log), side) / u_c);

-- Nor has it the inverse. This is Acklam's approximation, good to 1.2e-9 of the value.
CREATE MACRO _central_quantile(q, r) AS
q * (((((-3.969683028665376e1 * r + 2.209460984245205e2) * r - 2.759285104469687e2) * r + 1.383577518672690e2) * r
    - 3.066479806614716e1) * r + 2.506628277459239e0)
/ (((((-5.447609879822406e1 * r + 1.615858368580409e2) * r - 1.556989798598866e2) * r + 6.680131188771972e1) * r
    - 1.328068155288572e1) * r + 1);

CREATE MACRO _tail_quantile(q) AS
-(((((-7.784894002430293e-3 * q - 3.223964580411365e-1) * q - 2.400758277161838e0) * q - 2.549732539343734e0) * q
    + 4.374664141464968e0) * q + 2.938163982698783e0)
/ ((((7.784695709041462e-3 * q + 3.224671290700398e-1) * q + 2.445134137142996e0) * q + 3.754408661907416e0) * q + 1);

-- The guard_band at whose edge a decision is right with this probability.
CREATE MACRO guard_band_for(probability_pct, coverage_factor) AS
CASE
    WHEN probability_pct <= 50 OR probability_pct >= 100 THEN error('the probability must be between 50 and 100 %')
    WHEN probability_pct <= 97.575 THEN _central_quantile(probability_pct / 100 - 0.5, pow(probability_pct / 100 - 0.5, 2))
    ELSE _tail_quantile(sqrt(-2 * ln(1 - probability_pct / 100)))
END / coverage_factor;
