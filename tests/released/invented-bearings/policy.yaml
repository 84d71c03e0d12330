# The limits and the data are invented. Rig B has too few failures for a model.
rsl: 1
name: invented-bearings
part: invented_bearing

models:
  life:
    unit: hours
    fit:
      data: lives.csv
      estimator: invented_mean_cube
      by: [rig]
      rig: {label: {en: north rig, ru: северный стенд}, longest: 10 years}

values:
  left: invented_life(life, run, 0.9)
  spares: invented_spares(life, run, period)
  rate: invented_rate(life, run)
  lubricant: invented_grease(sealed, grease)

verdicts: [keep, replace]
verdict_titles:
  keep: {en: Keep, ru: Оставить}
  replace: {en: Replace, ru: Заменить}

rules:
  - id: loose
    when: invented_loose(play, limit=0.3 mm)
    verdict: replace
    because: {en: "The play is {play}.", ru: "Люфт равен {play}."}
  - id: worn
    when: left < period or spares > 0.5
    verdict: replace
    because: {en: "Only {left} are left.", ru: "Осталось лишь {left}."}

tests:
  - name: a new bearing is kept
    as_of: 2026-01-01
    record: {tag: P-1, rig: A, fitted: 2026-01-01, play: 0.1, period: 2000}
    expect: {verdict: keep}
