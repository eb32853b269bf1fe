package model

import "example.com/foresite/internal/core/topology"

// Penalty is one row of a penalty update. The placer applies the rows of an offset in order, before
// it handles any event of that offset. Rows cross the bus bit for bit.
//
// A row with a zero Item prices a link: Value is the cost of a byte on Link.
type Penalty struct {
	// Offset is that of the event which the row follows from.
	Offset int64
	Item   ItemID
	Site   topology.SiteID
	Link   topology.LinkID
	Size   int64
	// Value is the cost of not holding a byte of the item at the site, as of now.
	Value float32
	// Terms let the policy work out the value at a later time, so that a row need not be sent again
	// while nothing happens to its item. Each policy defines its own.
	Terms []float32
}

// Penalties collects rows without allocating for each.
type Penalties struct {
	Rows  []Penalty
	terms []float32
}

// Add appends a row with a copy of the given terms.
func (p *Penalties) Add(row Penalty, terms ...float32) {
	from := len(p.terms)
	p.terms = append(p.terms, terms...)
	row.Terms = p.terms[from:len(p.terms):len(p.terms)]
	p.Rows = append(p.Rows, row)
}

// Reset drops the rows, and reuses their memory for the next ones.
func (p *Penalties) Reset() { p.Rows, p.terms = p.Rows[:0], p.terms[:0] }
