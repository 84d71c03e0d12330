# The stock, the orders, the prices and the limits are all invented, for 2026-01-01.
#
#   rsl assemble assembly.yaml orders.csv --stock frame=parts.csv --stock bolster=bolsters.csv --as-of 2026-01-01
rsl: 1
assembly: bogie
title: {en: Freight bogies from used castings, ru: Тележки грузовых вагонов из литых деталей б/у}
description:
  en: Two side frames and a bolster to a bogie. The stock, the prices and the limits are invented.
  ru: В тележке две боковые рамы и надрессорная балка. Запас, цены и пределы вымышлены.

orders:                 # each stands in for the parts' field of the same name
  order: {type: text, id: true, aliases: [Заказ, Номер заказа]}
  period:
    type: number
    unit: years
    min: 0
    title: {en: Next repair in, ru: До ремонта}
    aliases: [Срок, Межремонтный период]

budget: 0.01            # the chance that any part of one bogie fails within its period

slots:
  frame:
    title: {en: Side frame, ru: Боковая рама}
    count: 2
    policy: policy.yaml
    risk: risk
    alike: {grade: same, base: 2 mm}
    new: {cost: 1000, record: {built: as_of, ndt_passed: true, base: 2185}}
  bolster:
    title: {en: Bolster, ru: Надрессорная балка}
    count: 1
    policy: bolster.yaml
    risk: risk
    new: {cost: 1200, record: {built: as_of, ndt_passed: true}}
