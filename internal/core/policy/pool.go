package policy

import (
	"fmt"
	"strconv"
	"strings"
)

// pooling says whether the sites act as one cache.
type pooling struct {
	hashed bool
	// local is the share of each site that stays its own.
	local float64
}

// PoolSettings lists the settings that every conventional policy takes.
func PoolSettings() []Setting {
	none := parseSettings("")
	readPooling(none, Definition{Kind: Conventional})
	return none.known
}

func readPooling(s *settings, of Definition) pooling {
	if of.Kind != Conventional {
		s.refuse(fmt.Errorf("only a conventional policy, such as lru or decay, can run as a pool, and %s is not one", of.Name), "pool", "local")
		return pooling{}
	}
	kind := s.choice("pool", "each site caches for itself, or each item has one home in the region", "none", "hashed")
	local := read(s, "local", "0", "with pool=hashed: share of each site for its own viewers' hot items",
		"a share below 1, such as 0.2 or 20%", parseLocalShare)
	s.onlyWith("pool", "hashed", "local")
	return pooling{hashed: kind == "hashed", local: local}
}

func parseLocalShare(text string) (float64, bool) {
	number, isPercent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(number, 64)
	if isPercent {
		share /= 100
	}
	return share, err == nil && share >= 0 && share < 1
}
