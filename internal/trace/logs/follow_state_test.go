package logs

import (
	"os"
	"testing"
)

const goldenState = "testdata/follow-state-v1.json"

// The golden state was saved after the first three lines of this log. It pins the hashes too, on
// which the identities of lines rest.
func TestVersionOneStateResumes(t *testing.T) {
	golden, err := os.ReadFile(goldenState)
	must(t, err)
	f := newFollowed(t, "access.log")
	write(t, f.folder, "access.log.state", string(golden))
	f.log("access.log", 4)
	f.start()
	f.catchUp()
	wantEqual(t, f.items(), []string{"/3"})
	wantEqual(t, []string{f.got[0].ID}, []string{"u9vddwg0vnnf-4"})
}

func TestUnusableStateIsRefused(t *testing.T) {
	for text, cause := range map[string]string{`{"version":2}`: "version 2", "time,item\n": "damaged", `{"version":1,"positions":[{}]}`: "damaged"} {
		_, err := Follow([]string{"access.log"}, write(t, t.TempDir(), "state", text), Options{})
		wantError(t, err, "state file", cause)
	}
}

func TestPositionsOfVanishedLogsAreForgottenOldestFirst(t *testing.T) {
	var state followState
	for hash := range uint64(keptOrphans + 10) {
		state.positionFor(mark{1, hash}, nil)
	}
	state.forget(map[uint64]bool{3: true})
	wantEqual(t, []uint64{uint64(len(state.Positions)), state.Positions[0].first(), state.Positions[1].first()}, []uint64{keptOrphans + 1, 3, 10})
}

func FuzzState(f *testing.F) {
	golden, err := os.ReadFile(goldenState)
	must(f, err)
	f.Add(golden)
	f.Fuzz(func(t *testing.T, text []byte) {
		state, err := parseState(text)
		if err != nil {
			return
		}
		state.forget(nil)
		if p := state.positionFor(mark{1, 7}, func(*position) bool { return true }); p.first() != 7 {
			t.Fatalf("got %+v", p)
		}
	})
}
