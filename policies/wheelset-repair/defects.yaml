# INVENTED rules on defects, in a file of their own so that several policies can include them.
fields:
  wheel: {type: text, id: true, title: {en: Wheel, ru: Колесо}}
  defects:
    type: list
    choices: [crack, chip, flat, shelling, scratch]
    spellings: {crack: [трещина], chip: [откол], flat: [ползун], shelling: [выщербина], scratch: [риска]}
    title: {en: Defects, ru: Дефекты}

titles:
  crack: {en: crack, ru: трещина}
  chip: {en: chip, ru: откол}
  flat: {en: flat, ru: ползун}
  shelling: {en: shelling, ru: выщербина}
  scratch: {en: scratch, ru: риска}

rules:
  - id: broken
    when: any_of(defects, ["crack", "chip"])
    verdict: reject
    because: {en: "A crack or a chip cannot be mended. Found: {defects}.", ru: "Трещина или откол неустранимы."}
  - id: flat
    when: '"flat" in defects'
    verdict: turn
    because: {en: The tread has a flat., ru: На поверхности катания есть ползун.}
  - id: shelling
    when: '"shelling" in defects'
    since: 2024-01-01
    verdict: turn
    because: {en: The tread is shelled., ru: На поверхности катания есть выщербина.}
    source: {en: Invented order 7, ru: Вымышленный приказ 7}
