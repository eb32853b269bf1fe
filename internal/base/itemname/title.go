package itemname

import (
	"slices"
	"strings"
)

// This file divides the rest of a segment's name between title and rendition. In doubt a word goes to the title:
// renditions that are kept apart only share no statistics, while titles that are joined blur them.

func (n *segmentName) part() Part {
	title, folders := cutFolders(n.folder)
	name, labels := cutStem(n.before, folders == "" && !isCollection(title))
	own := title[strings.LastIndexByte(title, '/')+1:]
	switch {
	case name == "" || name == own || strings.HasPrefix(own, name+"."):
	case (folders != "" || isServerManifest(own) || isSegmentName(name)) && !isCollection(title):
		labels = slices.Insert(labels, 0, name)
	case n.folder == "":
		title = name
	default: // titles share the folder
		title += "/" + name
	}
	if title == "" {
		return Part{}
	}
	labels = append(labels, words(n.after)...)
	rendition := strings.Trim(folders+"/"+strings.Join(labels, "_"), "/")
	return Part{
		Title: title, Rendition: rendition + n.query, Position: n.position, Ordered: n.ordered,
		Companion: isCompanion(rendition, n.extension),
	}
}

// cutFolders divides a folder, which ends in a slash, into the title's and those that name a rendition.
func cutFolders(folder string) (title, rendition string) {
	folders := strings.Split(strings.TrimSuffix(folder, "/"), "/")
	end := slices.IndexFunc(folders, isServerManifest) + 1
	if end == 0 {
		end = len(folders)
		for end > 1 && isRenditionFolder(folders[:end], end == len(folders)) {
			end--
		}
	}
	// Some catalogs have a tree for each rendition.
	if at := slices.IndexFunc(folders[:end-1], isQuality); at >= 0 {
		quality := folders[at]
		end--
		folders = slices.Insert(slices.Delete(folders, at, at+1), end, quality)
	}
	title, rendition = strings.Join(folders[:end], "/"), strings.Join(folders[end:], "/")
	if at := strings.LastIndexAny(title, "_-/"); rendition == "" && at > 0 && title[at] != '/' && title[at-1] != '/' && isQuality(title[at+1:]) {
		return title[:at], title[at+1:] // as in /vod/heat_720p
	}
	return title, rendition
}

// isSegmentName reports whether a name begins as packagers begin a segment's, so that the rest is no title.
func isSegmentName(name string) bool {
	first, _, _ := strings.Cut(name, "_")
	return first == "index" || isSegmentWord(first)
}

// isRenditionFolder judges the last folder of a path.
func isRenditionFolder(path []string, innermost bool) bool {
	parents, found := path[:len(path)-1], words(path[len(path)-1])
	parent := words(parents[len(parents)-1])
	spoken := slices.ContainsFunc(found, isCompanionWord) || slices.ContainsFunc(parent, isCompanionWord)
	quality, tracks := slices.ContainsFunc(found, isQuality), 0
	for _, word := range found {
		switch {
		case isQuality(word) || isTrack(word):
			tracks++
		case isSmallOrRound(word), spoken && isLanguage(word), quality && isNumber(word):
		default:
			return false
		}
	}
	above := strings.Join(parents, "/")
	switch {
	case len(found) == 0 || above == "":
		return false
	case quality:
		return true
	case tracks == 0 && !innermost && !slices.ContainsFunc(parent, isTrack):
		return false // as in /show/12/720p
	}
	return !isCollection(above) && !slices.ContainsFunc(parent, isSeason)
}

// cutStem divides the words before a position into a name and the labels of a rendition. Words that every
// packager uses are neither. A bare number can be a label only in a folder that could be a title's own.
func cutStem(before string, ownFolder bool) (name string, labels []string) {
	found := words(before)
	spoken := slices.ContainsFunc(found, isCompanionWord)
	for end := len(before); len(found) > 0; found = found[:len(found)-1] {
		word := found[len(found)-1]
		afterTrack := len(found) > 1 && (isTrack(found[len(found)-2]) || isQuality(found[len(found)-2]) || isFiller(found[len(found)-2]))
		switch start := strings.LastIndex(before[:end], word); {
		case isFiller(word):
			end = start
		case isQuality(word) || isTrack(word) || (spoken && isLanguage(word) && len(found) > 1),
			isNumber(word) && start > 0 && before[start-1] == '=',
			isSmallOrRound(word) && (afterTrack || (ownFolder && len(labels) == 0)):
			labels, end = slices.Insert(labels, 0, word), start
		default:
			return before[:start+len(word)], labels
		}
	}
	return "", labels
}

func words(text string) []string {
	return strings.FieldsFunc(text, func(c rune) bool { return c < 0x80 && isSeparator(byte(c)) })
}

func isCompanion(rendition, extension string) bool {
	found := words(strings.ReplaceAll(rendition, "/", "_"))
	if slices.ContainsFunc(found, isPictureWord) { // sound and picture in one
		return false
	}
	return kindOf(extension) == companionFile || slices.ContainsFunc(found, isCompanionWord)
}
