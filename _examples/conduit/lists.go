package main

import (
	"database/sql/driver"
	"encoding/json"
)

// Page is the part of a list that a client asks for.
type Page struct {
	Limit  int `query:"limit" default:"20" validate:"min=1"`
	Offset int `query:"offset" validate:"min=0"`
}

// Filter narrows the list of articles.
type Filter struct {
	Tag       string `query:"tag"`
	Author    string `query:"author" doc:"A username."`
	Favorited string `query:"favorited" doc:"A username."`
}

// ArticleList is one page of articles, newest first, with the count of all pages.
type ArticleList struct {
	Articles []Preview `json:"articles" nullable:"false"`
	Count    int       `json:"articlesCount"`
}

func listArticles(f Filter, page Page, me *User, tx *Tx) (ArticleList, error) {
	return list(page, tx, `WHERE (?2 = '' OR ?2 IN (SELECT value FROM json_each(tags)))
		AND (?3 = '' OR ?3 = username)
		AND (?4 = '' OR a.id IN (SELECT article FROM favorites JOIN users f ON f.id = fan WHERE f.username = ?4))`,
		me.UserID(), f.Tag, f.Author, f.Favorited)
}

func getFeed(page Page, me *User, tx *Tx) (ArticleList, error) {
	return list(page, tx, `WHERE a.author IN (SELECT author FROM follows WHERE fan = ?1)`, me.id)
}

func list(page Page, tx *Tx, where string, args ...any) (out ArticleList, err error) {
	if err := tx.row(`SELECT count(*)`+fromArticles+where, args...).Scan(&out.Count); err != nil {
		return out, err
	}
	query := `SELECT ` + previewColumns + fromArticles + where + ` ORDER BY a.id DESC LIMIT ? OFFSET ?`
	out.Articles, err = all(tx, (*Preview).fields, query, append(args, page.Limit, page.Offset)...)
	return out, err
}

// Tags are stored as a JSON array.
type Tags []string

// Scan reads the column.
func (t *Tags) Scan(column any) error { return json.Unmarshal([]byte(column.(string)), t) }

// Value writes the column, as [] for no tags.
func (t Tags) Value() (driver.Value, error) {
	text, err := json.Marshal(append(Tags{}, t...))
	return string(text), err
}

// TagList is the answer that holds all tags, the most used first.
type TagList struct {
	Tags Tags `json:"tags" nullable:"false"`
}

func listTags(tx *Tx) (TagList, error) {
	tags, err := all(tx, func(tag *string) []any { return []any{tag} },
		`SELECT value FROM articles, json_each(tags) GROUP BY value ORDER BY count(*) DESC, value`)
	return TagList{tags}, err
}
