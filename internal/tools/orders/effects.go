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
	return text + o.mismatch(order)
}

// mismatch says that an order found nothing to act on, as a mistyped one does. It is empty if that is not known.
func (o outcome) mismatch(order *schemas.Event) string {
	switch r := o.Receipt; {
	case r == nil || r.Lifted > 0:
		return ""
	case order.Undo && order.Kind == schemas.KindPin && order.Site != "":
		return fmt.Sprintf("\nNothing was lifted: %q had no pin of its own at %q. A pin for every site is lifted without --site.", order.Item, order.Site)
	case order.Undo:
		noun := map[schemas.Kind]string{schemas.KindPin: "pin", schemas.KindWithdraw: "withdrawal", schemas.KindAnnounce: "announcement"}[order.Kind]
		return fmt.Sprintf("\nNothing was lifted: no %s of %q is known. `foresite status` lists those in force.", noun, order.Item)
	case order.Kind == schemas.KindAnnounce || r.Copies > 0 || r.Requested:
		return ""
	}
	text := fmt.Sprintf("\n%q matches nothing known: no copy that a site held, and no recent request. Check its spelling.", order.Item)
	if order.Kind != schemas.KindPurge {
		text += " The order stands until --undo."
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
