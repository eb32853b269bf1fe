// Lists what a reader could not read at the window's present width.
(() => {
  const leastPixels = 10.5;
  // On a tablet, a table of ten columns may scroll to its last ones.
  const tablesFit = innerWidth < 480 || innerWidth > 1200;
  const faults = new Set();
  const shown = (selector, within = document) => [...within.querySelectorAll(selector)].filter((e) => e.checkVisibility() && e.getBoundingClientRect().width > 0);
  const inside = (inner, outer) => inner.left >= outer.left - 1 && inner.right <= outer.right + 1;
  // A line's box is about a third taller than its digits.
  const touch = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > a.height / 3;
  const fault = (element, what) => faults.add(`${element.closest("section")?.querySelector("h2").textContent ?? "the page"}: ${what}`);

  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) faults.add("the page scrolls sideways");
  for (const part of shown(tablesFit ? "svg, dd, th, td" : "svg, dd")) {
    if (!inside(part.getBoundingClientRect(), part.closest(".card").getBoundingClientRect())) fault(part, `a ${part.localName} is cut off`);
  }
  for (const box of shown(tablesFit ? ".scroll, dd, td" : "dd")) {
    if (box.scrollWidth > box.clientWidth + 1) fault(box, `a ${box.localName} is too narrow for what it holds`);
  }
  for (const figure of shown(".figure")) {
    if (shown("svg", figure).length !== 1) fault(figure, "a figure does not show exactly one drawing");
  }
  for (const svg of shown("svg[role=img]")) {
    const frame = svg.getBoundingClientRect();
    const texts = shown("text", svg).map((text) => ({ text, box: text.getBoundingClientRect() }));
    for (const [i, { text, box }] of texts.entries()) {
      const pixels = parseFloat(getComputedStyle(text).fontSize) * frame.width / svg.viewBox.baseVal.width;
      if (pixels < leastPixels) fault(svg, `text of ${pixels.toFixed(1)} px`);
      if (!inside(box, frame)) fault(svg, `"${text.textContent}" is cut off`);
      if (texts.slice(0, i).some((other) => touch(box, other.box))) fault(svg, `"${text.textContent}" lies on other text`);
    }
  }
  return [...faults];
})()
