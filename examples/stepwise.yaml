# The grid of Wang et al. (2016) on 204 training points: 3,693 trials for the trend and 2,122 for the fluctuation.
# Scoring on the last 12 values, as here, is tuning on the test year if those are what you then report.
data: musa-sys5-daily
model: ssa-svr
params:
  sample: 204
  trend__sample: 204
  trend__window: 24
  trend__rank: 24
  fluctuation__sample: 204
  fluctuation__lags: 24
space:
  trend__sample: {low: 12, high: sample, step: 4}
  trend__window: {low: "min(12, trend__sample / 2)", high: trend__sample / 2, step: 4}
  trend__rank: {low: "min(12, trend__window)", high: "min(trend__window, 50)", step: 4}
  fluctuation__sample: {low: 12, high: sample, step: 2}
  fluctuation__lags: {low: "min(12, fluctuation__sample / 2)", high: fluctuation__sample / 2, step: 2}
validation: {horizon: 12, folds: 1, origins: 1}
strategy: {name: stepwise, hold: default}
