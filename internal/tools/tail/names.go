package tail

import "slices"

// Names lists the topics and subjects that can be printed.
func Names() []string { return slices.Clone(all) }
