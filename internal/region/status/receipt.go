package status

import "example.com/foresite/schemas"

// Receipt tells the command that gave an order what it matched. The placer publishes it on ReceiptSubject before the
// order's decisions, and nothing stores it.
type Receipt struct {
	Version int   `json:"v"`
	Offset  int64 `json:"offset"`
	// Copies and Bytes are what a pin, a withdrawal or a purge covered when it came, at all sites.
	Copies int64 `json:"copies"`
	Bytes  int64 `json:"bytes"`
	// Requested says that it covers something which viewers have asked for lately.
	Requested bool `json:"requested"`
	// Lifted counts the orders that an undo ended.
	Lifted int `json:"lifted"`
}

// ReceiptSubject is where a region's receipts go.
func ReceiptSubject(names schemas.Names, region string) string {
	return names.Subject("receipts", region)
}
