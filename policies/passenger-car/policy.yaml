# The diagram is that of Evseev and Lagutin (2024). Their paper gives no parameter values: those below are
# ILLUSTRATIVE, not measured, and the elements' names are invented. Fit your own before judging a real car.
#
# The limits are examples, not regulation. parts.csv is an invented batch, made for 2026-01-01.
rsl: 1
name: passenger-car
title:
  en: Passenger cars at the end of their assigned life (illustrative parameters)
  ru: Пассажирские вагоны с истекающим назначенным сроком службы (условные параметры)
description:
  en: >-
    A car runs on if it will last the period sought with the required probability, and is extended if renewing one
    group achieves that. The laws' parameters are illustrative, not measured. The limits are examples, not
    regulation.
  ru: >-
    Вагон остаётся в эксплуатации, если с заданной вероятностью проработает запрошенный срок; если для этого
    достаточно заменить одну группу, срок продлевается после замены. Параметры законов условные и не получены
    из наблюдений. Пределы даны как пример и не являются нормативом.

# Brings the fields car, built, bogies_built, all_sound and period (years), and the values age and bogie_age.
part: passenger_car

parameters:
  gamma: 0.99
  shortest_extension: 4 years     # a renewal that cannot give even this is not worth making
  renewable: B, C, D, E           # the body stays for the life of the car

models:
  # The car is lost when two of A, B and C have failed, or both D and E.
  whole_car:
    law: system
    unit: years
    params:
      series:
        - {at_least: 2, of: [A, B, C]}
        - parallel: [D, E]

  A: {law: system, unit: years, params: {series: [underframe, walls, roof, floor, coupler, draft_gear]}}
  B: {law: system, unit: years, params: {series: [distributor, brake_cylinder, brake_rigging]}}
  C: {law: system, unit: years, params: {series: [wheelsets, bogie_frames, springs, bolsters]}}
  D: {law: system, unit: years, params: {parallel: [air_conditioner, fan, roof_vents]}}
  E: {law: system, unit: years, params: {parallel: [generator, battery]}}

  underframe: {law: rayleigh, unit: years, params: {sigma: 60}}
  walls: {law: rayleigh, unit: years, params: {sigma: 70}}
  roof: {law: rayleigh, unit: years, params: {sigma: 80}}
  floor: {law: rayleigh, unit: years, params: {sigma: 90}}
  coupler: {law: rayleigh, unit: years, params: {sigma: 75}}
  draft_gear: {law: rayleigh, unit: years, params: {sigma: 65}}

  distributor: {law: exponential, unit: years, params: {rate: 0.004}}
  brake_cylinder: {law: exponential, unit: years, params: {rate: 0.003}}
  brake_rigging: {law: exponential, unit: years, params: {rate: 0.005}}

  wheelsets: {law: rayleigh, unit: years, params: {sigma: 45}}
  bogie_frames: {law: rayleigh, unit: years, params: {sigma: 55}}
  springs: {law: rayleigh, unit: years, params: {sigma: 50}}
  bolsters: {law: rayleigh, unit: years, params: {sigma: 60}}

  air_conditioner: {law: exponential, unit: years, params: {rate: 0.02}}
  fan: {law: exponential, unit: years, params: {rate: 0.025}}
  roof_vents: {law: exponential, unit: years, params: {rate: 0.03}}

  generator: {law: exponential, unit: years, params: {rate: 0.015}}
  battery: {law: exponential, unit: years, params: {rate: 0.02}}

values:
  # These decide. They hold for a car whose every element is sound today.
  rsl:
    is: assembly_residual_life(whole_car, age, gamma, C=bogie_age)
    title: {en: Gamma-percent residual life, ru: Гамма-процентный остаточный срок службы}
  risk:
    is: assembly_risk(whole_car, age, period, C=bogie_age)
    title: {en: Risk over the period, ru: Вероятность отказа за срок продления}
  renew:
    is: renew_first(whole_car, age, period, among=renewable, C=bogie_age)
    title: {en: Group to renew first, ru: Группа для первоочередной замены}
  rsl_renewed:
    is: assembly_residual_life(whole_car, age, gamma, renewed=renew, C=bogie_age)
    title: {en: Residual life after that renewal, ru: Остаточный срок службы после замены}

  # For comparison only. These take all elements to be as old as the car.
  rsl_if_only_running:
    is: residual_life(whole_car, age, gamma)
    title:
      en: Residual life, knowing only that the car still runs
      ru: Остаточный срок службы, если известно лишь, что вагон работоспособен
  mean_rsl:
    is: mean_residual_life(whole_car, age)
    title: {en: Mean residual life, ru: Средний остаточный срок службы}
  mean_life_minus_age:            # the paper's figure, which turns negative for a sound old car
    is: mean_life(whole_car) - age
    title: {en: Mean life minus age, ru: Средний срок службы за вычетом возраста}

titles:
  gamma: {en: Required probability of no failure, ru: Требуемая вероятность безотказной работы}
  shortest_extension: {en: Shortest extension worth a renewal, ru: Наименьший срок продления}
  renewable: {en: Groups that may be renewed, ru: Заменяемые группы}
  whole_car: {en: Whole car, ru: Вагон в целом}
  A: {en: A (body and coupler), ru: A (кузов и автосцепка)}
  B: {en: B (brakes), ru: B (тормоза)}
  C: {en: C (bogies), ru: C (тележки)}
  D: {en: D (ventilation), ru: D (вентиляция)}
  E: {en: E (electrics), ru: E (электрооборудование)}
  underframe: {en: Underframe, ru: Рама}
  walls: {en: Walls, ru: Стены}
  roof: {en: Roof, ru: Крыша}
  floor: {en: Floor, ru: Пол}
  coupler: {en: Coupler, ru: Автосцепка}
  draft_gear: {en: Draft gear, ru: Поглощающий аппарат}
  distributor: {en: Distributor, ru: Воздухораспределитель}
  brake_cylinder: {en: Brake cylinder, ru: Тормозной цилиндр}
  brake_rigging: {en: Brake rigging, ru: Рычажная передача}
  wheelsets: {en: Wheelsets, ru: Колёсные пары}
  bogie_frames: {en: Bogie frames, ru: Рамы тележек}
  springs: {en: Springs, ru: Рессоры}
  bolsters: {en: Bolsters, ru: Надрессорные балки}
  air_conditioner: {en: Air conditioner, ru: Кондиционер}
  fan: {en: Fan, ru: Вентилятор}
  roof_vents: {en: Roof vents, ru: Дефлекторы}
  generator: {en: Generator, ru: Генератор}
  battery: {en: Battery, ru: Батарея}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [run_on, extend, review, write_off]

verdict_titles:
  run_on: {en: Run on, ru: Продолжить эксплуатацию}
  extend: {en: Extend after renewal, ru: Продлить срок после замены}
  review: {en: Review, ru: На проверку}
  write_off: {en: Write off, ru: Исключить из инвентаря}

rules:
  - id: worn-out
    when: rsl < period and rsl_renewed < min(period, shortest_extension)
    verdict: write_off
    because:
      en: >-
        Residual life {rsl} is under the {period} sought, and the best renewal gives only {rsl_renewed}.
      ru: >-
        Остаточный срок службы {rsl} меньше срока продления ({period}), а лучшая из замен даёт лишь {rsl_renewed}.
    source:
      en: The diagram of Evseev and Lagutin (2024), with illustrative parameters.
      ru: Схема Евсеева и Лагутина (2024) с условными параметрами.
  - id: faults-found
    when: not all_sound
    verdict: review
    because:
      en: Inspection found a faulty element, so these figures do not hold. Repair it and check the car again.
      ru: >-
        При осмотре найден неисправный элемент, расчёт неприменим. Устраните неисправность и проверьте вагон
        повторно.
  - id: period-too-long
    when: rsl < period and rsl_renewed < period
    verdict: review
    because:
      en: >-
        No one renewal gives the {period} sought. Residual life is {rsl}, or at best {rsl_renewed}:
        check whether a shorter period will do.
      ru: >-
        Ни одна замена не обеспечивает срок продления ({period}). Остаточный срок службы {rsl}, в лучшем случае
        {rsl_renewed}: проверьте, нельзя ли сократить срок продления.
  - id: renew-bogies
    when: rsl < period and renew == "C"
    verdict: extend
    because:
      en: >-
        Residual life {rsl} is under the {period} sought. Renew the bogies (group C), which gives {rsl_renewed}.
      ru: >-
        Остаточный срок службы {rsl} меньше срока продления ({period}). Замените тележки (группа C):
        он составит {rsl_renewed}.
  - id: renew-group
    when: rsl < period and renew != "C"
    verdict: extend
    because:
      en: >-
        Residual life {rsl} is under the {period} sought. Renew group {renew}, which gives {rsl_renewed}.
      ru: >-
        Остаточный срок службы {rsl} меньше срока продления ({period}). Замените группу {renew}:
        он составит {rsl_renewed}.

otherwise:
  en: Every element is sound, and residual life {rsl} covers the {period} sought.
  ru: Все элементы исправны, остаточный срок службы {rsl} покрывает срок продления ({period}).

tests:
  - name: a car of 28 years on bogies of 5 runs on
    as_of: 2026-01-01
    record: {car: "02807311", built: 1998-01-01, bogies_built: 2021-01-01, all_sound: true, period: 3}
    expect: {verdict: run_on, values: {rsl: 3.523, mean_life_minus_age: 8.4756, mean_rsl: 15.9909}}
  - name: the same car on its first bogies needs new ones
    as_of: 2026-01-01
    record: {car: "02807311", built: 1998-01-01, bogies_built: 1998-01-01, all_sound: true, period: 3}
    expect: {verdict: extend, rule: renew-bogies, values: {rsl: 2.137192, renew: C, rsl_renewed: 4.387611}}
  - name: where the body may be renewed, a car on new bogies gets that
    as_of: 2026-01-01
    set: {renewable: "A, C"}
    record: {car: "02807311", built: 1998-01-01, bogies_built: 2026-01-01, all_sound: true, period: 5}
    expect: {verdict: extend, rule: renew-group, reason: Renew group A}
  - name: a car is not written off for seeking too long a period
    as_of: 2026-01-01
    record: {car: "02807311", built: 1998-01-01, bogies_built: 1998-01-01, all_sound: true, period: 5}
    expect: {verdict: review, rule: period-too-long, values: {risk: 0.0511935}}
  - name: a car of 45 years is written off
    as_of: 2026-01-01
    record: {car: "04552097", built: 1981-01-01, bogies_built: 1981-01-01, all_sound: true, period: 4}
    expect: {verdict: write_off, rule: worn-out, values: {rsl_renewed: 3.669, mean_life_minus_age: -8.52}}
  - name: a car with a faulty element does not run on
    as_of: 2026-01-01
    record: {car: "02807311", built: 2020-01-01, bogies_built: 2020-01-01, all_sound: false, period: 1}
    expect: {verdict: review, rule: faults-found}
  - name: bogies of unknown age are not passed
    as_of: 2026-01-01
    record: {car: "02807311", built: 1998-01-01, all_sound: true, period: 3}
    expect: {verdict: undetermined, reason: bogies_built is missing}
