package foresite_test

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
	"example.com/foresite/internal/testkit/coretest"
)

const indexPage = "docs/README.md"

var (
	codeBlock   = regexp.MustCompile("(?ms)^ *```.*?^ *```$")
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN_ -]`)
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]+)\)`)
)

// anchors names a page's headings as GitHub does.
func anchors(text string) (names []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(text, ""), -1) {
		name := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		earlier := seen[name]
		seen[name]++
		if earlier > 0 {
			name = fmt.Sprint(name, "-", earlier)
		}
		names = append(names, name)
	}
	return names
}

// link leads to a file by its path from the root.
type link struct{ file, anchor string }

// links leaves out those to other sites.
func links(page, text string) (found []link) {
	for _, match := range linkTarget.FindAllStringSubmatch(codeBlock.ReplaceAllString(text, ""), -1) {
		switch file, anchor, _ := strings.Cut(match[1], "#"); {
		case file == "":
			found = append(found, link{page, anchor})
		case !strings.Contains(file, "://"):
			found = append(found, link{path.Join(path.Dir(page), file), anchor})
		}
	}
	return found
}

func TestLinksAndAnchorsAreReadAsABrowserWould(t *testing.T) {
	const text = "# The `auto` policy\n[a](#top) [b](../c.md#d) [e](https://f.example/g)\n```sh\n# [h](i.md)\n```\n## 1. Up, too\n## 1. Up, too\n"
	coretest.List(t, anchors(text), "the-auto-policy", "1-up-too", "1-up-too-1")
	coretest.List(t, links("docs/x/y.md", text), link{"docs/x/y.md", "top"}, link{"docs/c.md", "d"})
}

func TestEveryLinkOfTheManualResolves(t *testing.T) {
	pages := checkout.Manual(t)
	for page, text := range pages {
		for _, to := range links(page, text) {
			if _, err := os.Stat(filepath.Join(checkout.Root(t), to.file)); err != nil || !filepath.IsLocal(to.file) {
				t.Errorf("%s links to %s, which the repository lacks", page, to.file)
			} else if to.anchor != "" && !slices.Contains(anchors(pages[to.file]), to.anchor) {
				t.Errorf("%s links to #%s, and %s has no such heading", page, to.anchor, to.file)
			}
		}
	}
}

func TestEveryPageIsInTheIndex(t *testing.T) {
	pages := checkout.Manual(t)
	listed := links(indexPage, pages[indexPage])
	for page := range pages {
		if page != indexPage && page != "README.md" && !slices.Contains(listed, link{file: page}) {
			t.Errorf("%s does not list %s", indexPage, page)
		}
	}
}

// A reader has only the repository.
func TestNoPageRefersToTheFolderBesideTheCheckout(t *testing.T) {
	reference := regexp.MustCompile(`\.\./shared|\bshared/(data|tools)`)
	for page, text := range checkout.Manual(t) {
		if found := reference.FindString(text); found != "" {
			t.Errorf("%s refers to %s", page, found)
		}
	}
}

func TestEveryMakeTargetOfTheManualExists(t *testing.T) {
	included, err := filepath.Glob(filepath.Join(checkout.Path(t, ".ci"), "*.mk"))
	coretest.Must(t, err)
	rules := checkout.Read(t, "Makefile")
	for _, file := range included {
		rules += checkout.Read(t, ".ci", filepath.Base(file))
	}
	call := regexp.MustCompile("(?m)(?:`|^\\$ |^ *)make ([a-z][\\w-]*)(?:`|$| +[A-Z#])")
	for page, text := range checkout.Manual(t) {
		for _, match := range call.FindAllStringSubmatch(text, -1) {
			if !strings.Contains(rules, "\n"+match[1]+":") {
				t.Errorf("%s names the target %s, which make lacks", page, match[1])
			}
		}
	}
}
