package tempdir

import (
	"os"
	"path/filepath"
	"testing"

	"example.com/foresite/internal/testkit/coretest"
)

func TestTheFirstPlaceThatWorksIsTheOnlyOneUsed(t *testing.T) {
	first, second := t.TempDir(), t.TempDir()
	var made []string
	coretest.Must(t, inFirstOf([]string{filepath.Join(first, "absent"), first, second}, func(place string) error {
		err := os.Mkdir(filepath.Join(place, "new"), 0o700)
		if err == nil {
			made = append(made, place)
		}
		return err
	}))
	coretest.List(t, made, first)
}

func TestTMPDIRIsObeyedEvenIfItFails(t *testing.T) {
	chosen := t.TempDir()
	t.Setenv("TMPDIR", chosen)
	folder, err := Folder("a-")
	coretest.Must(t, err)
	coretest.Equal(t, filepath.Dir(folder), chosen)

	absent := filepath.Join(chosen, "absent")
	t.Setenv("TMPDIR", absent)
	_, err = File("a-")
	coretest.Fails(t, err, "("+absent+": no such file or directory): set TMPDIR to a writable folder")
}
