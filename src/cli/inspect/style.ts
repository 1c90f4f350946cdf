/** The page's only style sheet. The content security policy admits it by its hash, and admits no `style` attribute. */
export const STYLE = `
:root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1c2330; --soft: #626c7c; --line: #e1e4ea; --track: #f1f3f6; --link: #1f5fae }
@media (prefers-color-scheme: dark) {
  :root { --page: #12151b; --card: #1b2029; --ink: #e4e8ef; --soft: #98a2b3; --line: #303745; --track: #242b37; --link: #85b6f5 }
}
* { box-sizing: border-box }
body { margin: 0 auto; padding: 32px 24px; max-width: 1240px; background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif }
h1, h2 { margin: 0; overflow-wrap: anywhere }
h1 { font-size: 26px }
h2 { font-size: 18px }
a { color: var(--link); text-decoration: none; overflow-wrap: anywhere }
a:hover { text-decoration: underline }
p { margin: 4px 0 }
code, .ticks text { font: 11.5px ui-monospace, monospace; white-space: pre-wrap; unicode-bidi: isolate-override; direction: ltr }
code { overflow-wrap: anywhere }
.soft, dt, th, figcaption, .legend, .scale span, summary { color: var(--soft) }
dl { display: flex; flex-wrap: wrap; gap: 12px; margin: 20px 0 0 }
dl div, section { background: var(--card); border: 1px solid var(--line); border-radius: 10px }
dl div { flex: 1 0 140px; padding: 12px 16px }
dd { margin: 0; font-size: 22px; font-weight: 600 }
section { margin-top: 16px; padding: 18px 20px }
section[id] { content-visibility: auto; contain-intrinsic-size: auto 480px }
section > header { display: flex; flex-wrap: wrap; gap: 0 16px; align-items: baseline }
section > header .legend { margin-left: auto }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 4px 10px; text-align: left; border-bottom: 1px solid var(--line) }
th { font-weight: 500; background: var(--card); position: sticky; top: 0 }
.n, .tight { white-space: nowrap }
.n { text-align: right }
tr:target { background: #f0c04c55 }
.overview { overflow-x: auto }
.overview svg { display: block; width: 100%; min-width: 160px }
.overview th:last-child { width: 36% }
.sheet { max-height: 420px; overflow: auto; scroll-padding-top: 40px }
details { display: inline-block; margin: 8px 20px 0 0 }
details[open] { display: block; margin-right: 0 }
summary { cursor: pointer }
figure { display: grid; grid-template-columns: 120px minmax(0, 1fr); margin: 6px 0 12px }
.levels figcaption { grid-column: 1 / 3; display: flex; gap: 16px; justify-content: space-between; margin-bottom: 8px }
.zoom { white-space: nowrap }
.zoom label { margin-left: 8px; cursor: pointer }
.labels { width: 120px }
.scroll { overflow-x: auto }
.keyspace { display: block; width: 100%; min-width: 920px }
.levels:has([value="1"]:checked) .keyspace { width: 400%; min-width: 3680px }
.levels:has([value="2"]:checked) .keyspace { width: 1600%; min-width: 14720px }
.zoom1, .zoom2, .levels:has([value="1"]:checked, [value="2"]:checked) .zoom0 { display: none }
.levels:has([value="1"]:checked) .zoom1, .levels:has([value="2"]:checked) .zoom2 { display: inline }
.keyspace a:hover rect { stroke: var(--ink); stroke-width: 1.5 }
text { fill: var(--ink); font-size: 12px }
text.level { font-size: 16px; font-weight: 600 }
text.soft, .ticks text, .ticks rect { fill: var(--soft) }
.history svg { width: 100%; height: 104px }
.history figcaption { grid-column: 2; margin-top: 6px }
.scale { display: flex; flex-direction: column; font-size: 12px }
.scale b { font-size: 14px }
.legend, .legend .end { display: flex; flex-wrap: wrap; align-items: center; gap: 2px 14px; font-size: 12.5px }
.legend .end { margin-left: auto }
p.legend { margin: 10px 10px 0; overflow-wrap: anywhere }
.guide { margin: 16px 20px 0 }
i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 2px; background: var(--paint) }
rect, path { fill: var(--paint) }
.track { --paint: var(--track) }
.d0 { --paint: #7fa3c8 } .d1 { --paint: #f0d078 } .d2 { --paint: #ee9f45 } .d3 { --paint: #dc5f32 } .d4 { --paint: #b01e48 }
.unknown { --paint: #a5acb8 } .ranges { --paint: var(--ink) } i.ranges { height: 3px; vertical-align: middle }
.l0 { --paint: #c9e8b4 } .l1 { --paint: #8fd3b2 } .l2 { --paint: #55bcbf } .l3 { --paint: #2f9bc1 }
.l4 { --paint: #2a76b3 } .l5 { --paint: #3553a0 } .l6 { --paint: #4a3f8c }
.flush { --paint: #48a868 } .compaction { --paint: #9059c8 } .move { --paint: #a5acb8 } .ingestion { --paint: #e070a8 }
`;
