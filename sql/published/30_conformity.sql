-- A result against a limit. transforms/reporting/conformity.py does the same.

CREATE MACRO _excess(result, limit_value, side) AS
(result::DOUBLE - limit_value) * CASE side
    WHEN 'upper' THEN 1
    WHEN 'lower' THEN -1
    ELSE error('side must be ''upper'' or ''lower''')
END;

CREATE MACRO _is_beyond(result, u, limit_value, side, guard) AS
_excess(result, limit_value, side) - guard * u::DOUBLE > 1e-12 * (abs(result::DOUBLE) + abs(limit_value));

CREATE MACRO conformity_situation(result, expanded_u, limit_value, side := 'upper') AS
['iv', 'iii', 'ii', 'i'][
    1
    + _is_beyond(result, expanded_u, limit_value, side, -1)::INTEGER
    + _is_beyond(result, expanded_u, limit_value, side, 0)::INTEGER
    + _is_beyond(result, expanded_u, limit_value, side, 1)::INTEGER
];

CREATE MACRO conformity_decision(result, expanded_u, limit_value, rule := 'simple', side := 'upper') AS
['accept', 'reject'][
    1 + _is_beyond(result, expanded_u, limit_value, side, CASE rule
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

CREATE MACRO conformity_probability(result, u_c, limit_value, side := 'upper') AS
_normal_cdf(-_excess(result, limit_value, side) / u_c);
