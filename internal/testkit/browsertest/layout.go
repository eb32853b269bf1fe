package browsertest

import (
	_ "embed"
	"fmt"

	"github.com/chromedp/chromedp"
)

//go:embed layout.js
var layoutFaults string

// CheckLayout fails the test if a chart's text is small, cut off or overprinted on any of several screens, or if
// anything needs sideways scrolling on a phone or a desktop. It leaves the tab at 360 px.
func (b *Tab) CheckLayout() {
	b.t.Helper()
	for _, width := range []int64{1280, 768, 390, 360} {
		b.Do(chromedp.EmulateViewport(width, 800))
		for _, fault := range Eval[[]string](b, layoutFaults) {
			b.t.Errorf("at %d px: %s", width, fault)
		}
	}
}

// Columns lists the headings that show in the first table that a selector finds, but for the first.
func (b *Tab) Columns(table string) []string {
	b.t.Helper()
	return Eval[[]string](b, fmt.Sprintf(`[...document.querySelector(%q).tHead.lastElementChild.cells]
		.filter(cell => cell.checkVisibility()).slice(1).map(cell => cell.textContent)`, table))
}
