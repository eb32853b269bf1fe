package orders

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/foresite/schemas"
)

// effects says what came of an applied order, or else what is still to come of it.
func (o outcome) effects(order *schemas.Event) string {
	counts := map[schemas.Op]int{}
	for _, decision := range o.Decisions {
		if decision.Op != schemas.OpPrice {
			counts[decision.Op]++
		}
	}
	var parts []string
	for _, op := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[op], op))
	}
	text := "No decision followed at once." + whyNone(order)
	if len(parts) > 0 {
		text = "Decisions: " + strings.Join(parts, ", ") + "."
	}
	if o.Shadow {
		text += " The placer is in shadow mode, so no node is told."
	}
	return text
}

func whyNone(order *schemas.Event) string {
	switch kind := order.Kind; {
	case kind == schemas.KindDrain && order.Undo:
		return " The site was not draining, or it is down."
	case kind == schemas.KindDrain:
		return " The site was already draining or down."
	case order.Undo:
		return ""
	case kind == schemas.KindPurge || order.Block:
		return " No site holds it on disk."
	case kind == schemas.KindWithdraw:
		return " No site holds it, or its copies go when their viewers end."
	case kind == schemas.KindPin && order.Size > 0:
		return " Its sites hold it already, or cannot store it now."
	case kind == schemas.KindPin:
		return " Copies that are held stay, and the rest are stored when first asked for."
	case order.Size == 0 && len(order.Parts) == 0:
		return " Without its size, nothing is fetched before the first request."
	}
	return " In the day before the release, auto fetches it wherever that pays."
}
