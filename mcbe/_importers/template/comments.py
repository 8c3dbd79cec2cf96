"""The comments of a template's assessment.toml."""

COMMENTS = {
    "template": "mcbe runs this template as it is written, on the data files that it reads. Text in quotation marks "
    "below is an expression in the template's own names.",
    "units": "Labels alone.",
    "inputs": 'What may be drawn, profiled or changed, as "inputs.NAME.value". Each sets a field of the data, and '
    "moves any that it scales in proportion. To draw one, add for example:\n"
    "[ensemble.draws]\n"
    'h = { input = "inputs.steepness.value", distribution = "uniform", lower = 0.7, upper = 0.95 }',
    "fleets": "Bootstrapped with lognormal errors. cv may also be one number, or a list by year.",
    "indices": "Bootstrapped in the same way.",
    "compositions": "Bootstrapped by drawing this many fish in each row.",
    "results": "What each trial keeps. Add any other number, or vector by year, under a name of your own.",
    "benchmarks": "Status is against `limit`, one of the template's own below. MSST is a share of the spawners there.",
    "population": "The arrays at age that projections use. Each fit checks that they give the template's equilibrium.",
    "audit": "What must hold in a sound template. Where it does not, mcbe warns and will not project.",
    "terms": "The parts of the objective, for reports and profiles.",
    "imported": "How the objective compared with ADMB's. Unless it agrees or is accepted, every command warns of it.",
}

HOW_TO_MAP = """
# For an ensemble, say which data are bootstrapped and which variables are the results. For example, with
# years = [1980, 2020] above the first section:
#
# [indices.survey]
# observed = "survey_biomass"
# cv = "survey_cv"
#
# [compositions.survey_ages]
# observed = "survey_ages"
# fish = "survey_fish"
#
# [results]
# ssb = "spawning_biomass"
# f_apical = "fishing_mortality"
#
# [benchmarks.limits."F40%"]
# f = "F40"
# ssb = "B40"
"""
