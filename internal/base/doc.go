// Package base groups the small packages that know nothing of caching, and that any other may import: units,
// files, names, secrets and an HTTP listener. They import nothing of ours from outside the group.
package base
