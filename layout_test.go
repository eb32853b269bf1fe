package foresite_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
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

// importTable reads the architecture page: for each group's folder, the names of the groups that it may import.
func importTable(t *testing.T) map[string][]string {
	t.Helper()
	table := map[string][]string{}
	row := regexp.MustCompile("(?m)^\\| `([a-z/]+)` \\|.*\\| (.*) \\|$")
	for _, cells := range row.FindAllStringSubmatch(checkout.Read(t, "docs/design/architecture.md"), -1) {
		table[cells[1]] = strings.Split(cells[2], ", ")
	}
	return table
}

func TestEveryFolderOfInternalIsAGroupOfTheImportTable(t *testing.T) {
	const mostFolders = 10
	folders, err := os.ReadDir(checkout.Path(t, "internal"))
	coretest.Must(t, err)
	if len(folders) > mostFolders {
		t.Errorf("internal has %d folders, and the limit is %d", len(folders), mostFolders)
	}
	table := importTable(t)
	for _, folder := range folders {
		if table["internal/"+folder.Name()] == nil {
			t.Errorf("docs/design/architecture.md does not say what internal/%s may import", folder.Name())
		}
	}
}

func TestTheManualLinksOnlyToFilesThatExist(t *testing.T) {
	pages, err := filepath.Glob(filepath.Join(checkout.Path(t, "docs"), "*", "*.md"))
	coretest.Must(t, err)
	links := 0
	for _, page := range pages {
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[#)]`).FindAllStringSubmatch(checkout.Read(t, "docs", filepath.Base(filepath.Dir(page)), filepath.Base(page)), -1) {
			links++
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", filepath.Base(page), err)
			}
		}
	}
	coretest.Equal(t, links > len(pages), true)
}

func TestNoIfOpensWithAnUnrelatedStatement(t *testing.T) {
	files := token.NewFileSet()
	root := os.DirFS(checkout.Root(t))
	coretest.Must(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if err != nil || path.Ext(name) != ".go" {
			return err
		}
		file, err := parser.ParseFile(files, name, checkout.Read(t, name), parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if statement, ok := node.(*ast.IfStmt); ok && statement.Init != nil && !testsWhatItSets(statement) {
				t.Errorf("%s: write this as two statements", files.Position(statement.Pos()))
			}
		}
		return nil
	}))
}

// testsWhatItSets allows a new variable that the condition reads, and an old one that is a call's err or ok.
func testsWhatItSets(statement *ast.IfStmt) bool {
	assignment, ok := statement.Init.(*ast.AssignStmt)
	if !ok {
		return false
	}
	set := assignment.Lhs
	if assignment.Tok != token.DEFINE {
		if len(assignment.Rhs) > 1 || (len(set) == 1 && fmt.Sprint(set[0]) != "err") {
			return false
		}
		set = set[len(set)-1:]
	}
	for node := range ast.Preorder(statement.Cond) {
		if read, ok := node.(*ast.Ident); ok && slices.ContainsFunc(set, func(e ast.Expr) bool { return fmt.Sprint(e) == read.Name }) {
			return true
		}
	}
	return false
}
