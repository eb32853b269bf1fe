package buildinfo

import (
	"runtime/debug"
	"testing"
)

func TestEveryWayOfBuildingGivesWhatItKnows(t *testing.T) {
	const (
		hash   = "0123456789abcdef0123456789abcdef01234567"
		pseudo = "v1.2.4-0.20260105120000-0123456789ab"
		zero   = "v0.0.0-00010101000000-000000000000"
	)
	git := []debug.BuildSetting{{Key: "vcs", Value: "git"}, {Key: "vcs.revision", Value: hash}}
	for name, c := range map[string]struct {
		linkedVersion, linkedCommit string
		main                        debug.Module
		settings                    []debug.BuildSetting
		version, commit             string
	}{
		"a release":               {"v2.0.0", "abc", debug.Module{Version: pseudo}, git, "v2.0.0", "abc"},
		"a clone at a tag":        {"", "", debug.Module{Version: "v1.2.3"}, git, "v1.2.3", hash},
		"a clone with changes":    {"", "", debug.Module{Version: pseudo + "+dirty"}, git, pseudo + "+dirty", hash},
		"a module at a commit":    {"", "", debug.Module{Version: pseudo}, nil, pseudo, hash[:12]},
		"a module at a tag":       {"", "", debug.Module{Version: "v1.2.3"}, nil, "v1.2.3", "unknown"},
		"replaced by a git URL":   {"", "", debug.Module{Version: zero, Replace: &debug.Module{Version: pseudo}}, nil, pseudo, hash[:12]},
		"replaced by a folder":    {"", "", debug.Module{Version: zero, Replace: &debug.Module{Version: "(devel)"}}, nil, "devel", "unknown"},
		"a copy without history":  {"", "", debug.Module{Version: "(devel)"}, nil, "devel", "unknown"},
		"nothing recorded at all": {"", "", debug.Module{}, nil, "devel", "unknown"},
	} {
		got := describe(c.linkedVersion, c.linkedCommit, &debug.BuildInfo{Main: c.main, Settings: c.settings})
		if got.Version != c.version || got.Commit != c.commit {
			t.Errorf("%s: got %s, want %s and %s", name, got, c.version, c.commit)
		}
	}
}
