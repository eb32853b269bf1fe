package foresite_test

import (
	"go/ast"
	"go/token"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"example.com/foresite/internal/testkit/checkout"
)

// metricMakers are the functions that take a part of a metric's name as their first argument. The code is read
// rather than run, since some metrics show only during a stall or a fault.
var metricMakers = []struct {
	folder    string
	functions []string
	// name has a star for the argument.
	name string
}{
	{"", []string{"Gauge", "GaugeFunc"}, "foresite_*"},
	{"", []string{"Counter", "CounterFunc"}, "foresite_*_total"},
	{"services/placer/", []string{"byPart"}, "foresite_*"},
	{"services/ingest/", []string{"counter", "describe"}, "foresite_ingest_*"},
	{"services/node/", []string{"counter", "gauge"}, "foresite_node_*"},
}

func literal(e ast.Expr) (text string, ok bool) {
	basic, ok := e.(*ast.BasicLit)
	if !ok || basic.Kind != token.STRING {
		return "", false
	}
	text, err := strconv.Unquote(basic.Value)
	return text, err == nil
}

// metricName is that of the metric which a piece of a file makes, or empty.
func metricName(file string, node ast.Node) string {
	switch node := node.(type) {
	case *ast.KeyValueExpr:
		key, isName := node.Key.(*ast.Ident)
		if name, _ := literal(node.Value); isName && key.Name == "Name" && strings.HasPrefix(name, "foresite_") {
			return name
		}
	case *ast.CallExpr:
		if len(node.Args) < 2 {
			return ""
		}
		function, _ := node.Fun.(*ast.Ident)
		if method, ok := node.Fun.(*ast.SelectorExpr); ok {
			function = method.Sel
		}
		part, ok := literal(node.Args[0])
		for _, maker := range metricMakers {
			if ok && strings.HasPrefix(file, maker.folder) && slices.Contains(maker.functions, function.String()) {
				return strings.Replace(maker.name, "*", part, 1)
			}
		}
	}
	return ""
}

func TestTheManualListsExactlyTheMetricsOfTheCode(t *testing.T) {
	const page = "docs/reference/metrics.md"
	made := map[string]bool{}
	for name, file := range parseCode(t, token.NewFileSet()) {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		for node := range ast.Preorder(file) {
			if metric := metricName(name, node); metric != "" {
				made[metric] = true
			}
		}
	}
	listed := map[string]bool{}
	for _, row := range regexp.MustCompile("(?m)^\\| `(foresite_[^|]*)` \\|").FindAllStringSubmatch(checkout.Read(t, page), -1) {
		for metric := range strings.SplitSeq(row[1], "`, `") {
			listed[metric] = true
			if !made[metric] {
				t.Errorf("%s lists %s, which the code does not make", page, metric)
			}
		}
	}
	for metric := range made {
		if !listed[metric] {
			t.Errorf("%s has no row for %s", page, metric)
		}
	}
}
