// Reading what the notebooks wrote, and showing it.

#let rows(name) = csv("../figures/" + name + ".csv", row-type: dictionary)
#let column(table, name) = table.map(row => float(row.at(name)))
#let cell(name, key, column) = float(rows(name).find(row => row.values().first() == key).at(column))
#let number(name, key) = cell(name, key, "value")
#let story(method, streams) = cell("story", method, streams)
#let mean(values) = values.sum() / values.len()

// A number with so many decimals, and commas between thousands.
#let fixed(value, digits) = {
  if value == "-inf" { return $-oo$ }
  if value == "" { return "–" }
  let units = int(calc.round(calc.abs(float(value)) * calc.pow(10, digits)))
  let (whole, part) = (calc.quo(units, calc.pow(10, digits)), calc.rem(units, calc.pow(10, digits)))
  let groups = str(whole).rev().clusters().chunks(3).map(array.join).join(",").rev()
  let sign = if float(value) < 0 and units > 0 { "−" } else { "" }
  sign + groups + if digits > 0 { "." + "0" * (digits - str(part).len()) + str(part) } else { "" }
}
#let decimal-of(value) = fixed(value, 8).trim("0", at: end) // 0.00001, and not 1e-05.
#let percent(share) = fixed(100 * share, 0) + "%"

// A sentence that says which way a comparison goes stops the build if the numbers go the other way.
#let claim(holds) = assert(holds, message: "the numbers in figures/ contradict this sentence")

#let picture(name, caption, width: 88%) = figure(
  image("../figures/" + name + ".pdf", width: width),
  caption: caption,
)

#let listing(header, body, caption, text-columns: 1, columns: auto) = figure(
  text(9pt, table(
    columns: if columns == auto { header.len() } else { columns },
    align: (x, _) => if x < text-columns { left } else { right },
    stroke: none,
    inset: (x: 5pt, y: 2.6pt),
    table.hline(),
    ..header.map(strong),
    table.hline(stroke: 0.4pt),
    ..body.flatten(),
    table.hline(),
  )),
  caption: caption,
)
