package lookup

import (
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go"

	"example.com/foresite/schemas"
)

// maxLookupBytes leaves room for the longest item with every byte escaped.
const maxLookupBytes = 8 * schemas.MaxItemBytes

// Subscribe answers a region's lookups until the subscription ends. The routers that subscribe
// share the lookups among them.
func (r *Regions) Subscribe(conn *nats.Conn, names schemas.Names, region string) (*nats.Subscription, error) {
	return conn.QueueSubscribe(names.LookupSubject(region), names.Group("router"), func(message *nats.Msg) {
		// A site that gets no answer goes to the origin.
		_ = message.Respond(encode(r.selection(region, message.Data)))
	})
}

func (r *Regions) selection(region string, request []byte) schemas.Selection {
	if len(request) > maxLookupBytes {
		return refusal(fmt.Errorf("the lookup is longer than the limit of %d bytes", maxLookupBytes))
	}
	var ask schemas.Lookup
	if err := json.Unmarshal(request, &ask); err != nil {
		return refusal(fmt.Errorf("the lookup is not a JSON object with site and item: %w", err))
	}
	view, err := r.view(region)
	if err != nil {
		return refusal(err)
	}
	return view.Lookup(ask)
}
