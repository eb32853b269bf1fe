package foresite_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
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

// parseCode returns every Go file of the repository, by its path from the root.
func parseCode(t *testing.T, positions *token.FileSet) map[string]*ast.File {
	t.Helper()
	files := map[string]*ast.File{}
	coretest.Must(t, fs.WalkDir(os.DirFS(checkout.Root(t)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if err == nil && path.Ext(name) == ".go" {
			files[name], err = parser.ParseFile(positions, name, checkout.Read(t, name), parser.SkipObjectResolution)
		}
		return err
	}))
	return files
}

func TestNoIfOpensWithAnUnrelatedStatement(t *testing.T) {
	positions := token.NewFileSet()
	for _, file := range parseCode(t, positions) {
		for node := range ast.Preorder(file) {
			if statement, ok := node.(*ast.IfStmt); ok && statement.Init != nil && !testsWhatItSets(statement) {
				t.Errorf("%s: write this as two statements", positions.Position(statement.Pos()))
			}
		}
	}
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
