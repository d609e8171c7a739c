// Lays out report.json. Its strings are only ever placed as text, never evaluated.
#let report = json("report.json")
#let colour = report.colours.pairs().map(((name, value)) => (name, rgb(value))).to-dict()
#let hairline = 0.4pt + colour.rule
#let small(body) = text(7.5pt, colour.quiet, body)

#set document(title: report.project + ": " + report.title, author: report.firm.slice(0, calc.min(1, report.firm.len())))
#set text(9.5pt, colour.ink, font: report.fonts, lang: "en", hyphenate: false)
#set par(leading: 0.55em, spacing: 0.9em)

#let banner = if report.simulated != "" {
  block(width: 100%, fill: rgb("#ffe08a"), inset: 3.5pt, below: 5pt, align(center, text(8pt, weight: "bold", report.simulated)))
}
#let head = {
  banner
  block(width: 100%, stroke: (bottom: hairline), inset: (bottom: 4pt), above: 0pt, small[
    #text(weight: "bold", report.head.at(0)) #h(1fr) #report.head.at(1)
  ])
}
#let foot = block(width: 100%, stroke: (top: hairline), inset: (top: 5pt), small[
  #report.foot.at(0) #h(1fr) #report.foot.at(1) #h(1.5em)
  #context [Page #counter(page).display() of #counter(page).final().first()]
])
#set page(paper: report.paper, margin: (x: 48pt, top: 72pt, bottom: 54pt), header: head, footer: foot, header-ascent: 16pt)

#set heading(numbering: (..levels) => if levels.pos().len() == 1 and report.cover != none { str(levels.pos().first()) })
#show heading.where(level: 1): it => block(above: 24pt, below: 10pt, sticky: true, text(15pt, colour.accent, {
  if report.cover != none and it.numbering != none { box(width: 26pt, counter(heading).display()) }
  it.body
}))
#show heading.where(level: 2): it => block(above: 14pt, below: 7pt, sticky: true, text(10.5pt, it.body))

#let logo(height) = context {
  let picture = read("logo", encoding: none)
  let tall = image(picture, height: height)
  if measure(tall).width > 170pt { image(picture, width: 170pt) } else { tall }
}

#let home(tag) = [#metadata(none)#label("tag:" + tag)]

#let cell(data, columns: 1) = {
  if type(data) == str { return data }
  let body = if "page" in data {
    context {
      let found = query(label("tag:" + data.page))
      if found.len() > 0 { link(found.first().location(), str(found.first().location().page())) }
    }
  } else if "tone" in data {
    text(colour.at(data.tone), weight: if data.tone == "quiet" { "regular" } else { "bold" }, data.text)
  } else { data.text }
  if "home" in data { body = body + home(data.home) }
  // A first cell that spans its row's note keeps the two on one page.
  if "note" in data { table.cell(colspan: columns - 1, breakable: data.tall, align: left, inset: (top: 0pt), text(7.3pt, colour.quiet, body)) }
  else if "with-note" in data { table.cell(rowspan: 2, breakable: "tall" in data or not data.with-note, body) }
  else if "tall" in data { table.cell(breakable: true, body) } else { body }
}

#let pairs(rows, size: 9pt, inset: 4.5pt) = block(above: 7pt, below: 10pt, text(size, table(
  columns: (118pt, 1fr), inset: (x: 0pt, y: inset), stroke: (_, _) => (bottom: hairline),
  ..rows.map(((name, value)) => (pad(right: 8pt, text(colour.quiet, name)), cell(value))).flatten(),
)))

#let sheet(data) = block(above: 7pt, below: 10pt, {
  set text(7.8pt)
  set table.cell(breakable: false)
  let heads = data.columns.map(column => table.cell(fill: colour.accent, text(white, {
    strong(column.head)
    if column.unit not in (none, "") { linebreak(); column.unit }
  })))
  table(
    columns: data.columns.map(column => column.share * 1fr),
    align: data.columns.map(column => if column.unit == none { left } else { right }),
    inset: (x: 4pt, y: 3.8pt),
    stroke: none,
    fill: (_, y) => if y > 0 { (strong: colour.wash, odd: rgb("#f5f7f9")).at(data.fills.at(y - 1), default: none) },
    table.header(..heads),
    ..data.cells.map(cell.with(columns: data.columns.len())),
    table.hline(stroke: hairline),
  )
})

#let tiles(rows) = grid(
  columns: rows.map(_ => 1fr), column-gutter: 4pt, fill: colour.wash, inset: (x: 3pt, y: 8pt), align: center,
  ..rows.map(((name, value)) => [#text(17pt, colour.accent, weight: "bold", value) \ #text(7pt, name)]),
)

#let signature(lines) = block(above: 18pt, breakable: false, grid(
  columns: (1fr, 150pt), column-gutter: 30pt, align: bottom,
  {
    if report.logo { logo(40pt) }
    for name in lines { v(36pt); block(width: 100%, stroke: (top: 0.6pt), inset: (top: 4pt), small(name)) }
  },
  rect(width: 100%, height: 125pt, stroke: (paint: colour.rule, dash: "dashed"), align(top, small[Stamp])),
))

#let show-block(data) = {
  let sticky = data.at("sticky", default: false)
  if data.is == "heading" {
    if data.new-page { pagebreak(weak: true) }
    heading(level: 2, data.text + if data.home != "" { home(data.home) })
  }
  else if data.is == "paragraph" { block(above: 9pt, sticky: sticky, if data.small { small(data.text) } else { data.text }) }
  else if data.is == "pairs" { pairs(data.rows) }
  else if data.is == "tiles" { tiles(data.rows) }
  else if data.is == "table" { sheet(data) }
  else if data.is == "signature" { signature(data.lines) }
  else { block(below: 8pt, sticky: sticky, image(bytes(data.svg), format: "svg", width: 499pt, alt: data.title)) }
}

#if report.cover != none {
  page(header: banner, {
    grid(
      columns: (1fr, auto), column-gutter: 20pt, align: horizon,
      for (place, line) in report.firm.enumerate() {
        if place == 0 { text(14pt, colour.accent, weight: "bold", line) } else { text(colour.quiet, line) }
        linebreak()
      },
      if report.logo { logo(64pt) },
    )
    v(2fr)
    block(stroke: (left: 5pt + colour.accent), inset: (left: 18pt, y: 6pt), {
      par(text(27pt, colour.accent, weight: "bold", report.title))
      v(10pt)
      par(text(20pt, report.project))
      if report.address != "" { v(4pt); par(text(12pt, colour.quiet, report.address)) }
    })
    v(3fr)
    pairs(report.cover.rows, size: 10pt, inset: 6pt)
    v(1fr)
  })
  heading(numbering: none, outlined: false)[Contents]
  show outline.entry: it => block(above: 14pt, link(it.element.location(), text(10.5pt, {
    box(width: 26pt, text(colour.quiet, it.prefix()))
    it.inner()
  })))
  outline(title: none, depth: 1)
}

// Sections of one orientation share their pages.
#let runs = report.sections.fold((), (runs, section) => {
  if runs.len() > 0 and runs.last().first().wide == section.wide { runs.last().push(section) } else { runs.push((section,)) }
  runs
})
#for run in runs {
  page(flipped: run.first().wide, for (place, section) in run.enumerate() {
    if section.new-page and place > 0 { pagebreak(weak: true) }
    heading(section.title)
    section.blocks.map(show-block).join()
  })
}
