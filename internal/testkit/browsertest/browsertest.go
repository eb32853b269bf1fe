// Package browsertest opens pages in headless Chromium, for tests.
package browsertest

import (
	"context"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"example.com/foresite/internal/testkit/checkout"
)

// patience only keeps a broken page from hanging the tests.
const patience = 3 * time.Minute

// Tab is a browser's one tab. Its methods end the test if they fail.
type Tab struct {
	t   *testing.T
	ctx context.Context //nolint:containedctx // chromedp keeps the tab in it

	mu                   sync.Mutex
	requests, complaints []string
}

// Start starts Chromium. Without it the test is skipped, unless CI is set.
func Start(t *testing.T) *Tab {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(find(t)), chromedp.WindowSize(1280, 900), chromedp.WSURLReadTimeout(patience))
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	tab := &Tab{t: t, ctx: ctx}
	tab.Do()
	messages, requests := chromedp.Console(ctx), chromedp.Events(ctx, network.RequestWillBeSent)
	go func() {
		for message, err := range messages {
			if err == nil {
				tab.note(&tab.complaints, message.String())
			}
		}
	}()
	go func() {
		for sent, err := range requests {
			if err == nil {
				tab.note(&tab.requests, sent.Request.URL)
			}
		}
	}()
	return tab
}

func find(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	checkout.Missing(t, "Chromium is not installed")
	return ""
}

func (b *Tab) note(list *[]string, text string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	*list = append(*list, text)
}

// Seen returns the addresses asked for so far, and what reached the console: errors included.
func (b *Tab) Seen() (requests, complaints []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.requests), slices.Clone(b.complaints)
}

// Do runs actions.
func (b *Tab) Do(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, actions...); err != nil {
		b.t.Fatal(err)
	}
}

// Eval returns the value of a JavaScript expression.
func Eval[T any](b *Tab, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// Await waits until a JavaScript expression is true.
func (b *Tab) Await(expression string) {
	b.t.Helper()
	// Polling from outside is not bound by the page's content security policy.
	deadline := time.After(patience / 3)
	for !Eval[bool](b, "Boolean("+expression+")") {
		select {
		case <-time.After(50 * time.Millisecond):
		case <-deadline:
			b.t.Fatalf("%s never held. The page says:\n%s", expression, Eval[string](b, "document.body.innerText"))
		}
	}
}
