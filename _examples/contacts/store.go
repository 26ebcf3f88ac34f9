package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ErrTaken says that an e-mail address is in use.
var ErrTaken = errors.New("the address is taken")

// A Store keeps users and their contacts.
type Store struct{ db *sql.DB }

const schema = `
CREATE TABLE IF NOT EXISTS users (
	id    INTEGER PRIMARY KEY AUTOINCREMENT,
	email TEXT NOT NULL UNIQUE COLLATE NOCASE,
	salt  TEXT NOT NULL,
	hash  BLOB NOT NULL
);
CREATE TABLE IF NOT EXISTS contacts (
	id         INTEGER PRIMARY KEY AUTOINCREMENT,
	owner      INTEGER NOT NULL REFERENCES users,
	name       TEXT NOT NULL COLLATE NOCASE,
	email      TEXT NOT NULL COLLATE NOCASE,
	birthday   TEXT NOT NULL,
	call_at    TEXT NOT NULL,
	call_every INTEGER,
	favorite   INTEGER NOT NULL,
	circles    TEXT NOT NULL,
	notes      TEXT NOT NULL,
	search     TEXT NOT NULL, -- the name and the address in lower case, which SQLite only knows for ASCII
	avatar     BLOB,
	UNIQUE (owner, email)
);
CREATE TABLE IF NOT EXISTS phones (
	contact INTEGER NOT NULL REFERENCES contacts ON DELETE CASCADE,
	kind    TEXT NOT NULL,
	number  TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS phones_by_contact ON phones (contact);`

// Migrate makes the tables that are missing.
func (s *Store) Migrate() error {
	_, err := s.db.ExecContext(context.Background(), schema)
	return err
}

// Close closes the database.
func (s *Store) Close() { s.db.Close() }

// AddUser saves a new user, and sets its ID.
func (s *Store) AddUser(ctx context.Context, u *User) error {
	const insert = `INSERT INTO users (email, salt, hash) VALUES (?, ?, ?) RETURNING id`
	return taken(s.db.QueryRowContext(ctx, insert, u.Email, u.salt, u.hash).Scan(&u.ID))
}

// UserByID returns the user of a session, or nil.
func (s *Store) UserByID(ctx context.Context, id string) (*User, error) {
	return scanUser(s.db.QueryRowContext(ctx, `SELECT id, email, salt, hash FROM users WHERE id = ?`, id))
}

// UserByEmail returns the user with that address, or nil.
func (s *Store) UserByEmail(ctx context.Context, email string) (*User, error) {
	return scanUser(s.db.QueryRowContext(ctx, `SELECT id, email, salt, hash FROM users WHERE email = ?`, email))
}

func scanUser(row *sql.Row) (*User, error) {
	var u User
	err := row.Scan(&u.ID, &u.Email, &u.salt, &u.hash)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return &u, nil
}

// Count returns how many of a user's contacts have text in their name or address.
func (s *Store) Count(ctx context.Context, owner int64, text string) (n int, err error) {
	const count = `SELECT count(*) FROM contacts WHERE owner = ? AND instr(search, ?)`
	err = s.db.QueryRowContext(ctx, count, owner, searchable(text)).Scan(&n)
	return n, err
}

// Find returns a page of the contacts that Count counts, favorites first.
func (s *Store) Find(ctx context.Context, owner int64, text string, offset, limit int) ([]Contact, error) {
	const where = `owner = ? AND instr(search, ?) ORDER BY favorite DESC, name, id LIMIT ? OFFSET ?`
	return s.contacts(ctx, where, owner, searchable(text), limit, offset)
}

// Contact returns one of a user's contacts, or nil.
func (s *Store) Contact(ctx context.Context, owner int64, id string) (*Contact, error) {
	found, err := s.contacts(ctx, `owner = ? AND id = ?`, owner, id)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

func (s *Store) contacts(ctx context.Context, where string, args ...any) ([]Contact, error) {
	rows, err := s.db.QueryContext(ctx, `SELECT id, owner, name, email, birthday, call_at, call_every, `+
		`favorite, circles, notes, avatar IS NOT NULL FROM contacts WHERE `+where, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var found []Contact
	for rows.Next() {
		var c Contact
		var birthday, callAt, circles string
		err := rows.Scan(&c.ID, &c.Owner, &c.Name, &c.Email, &birthday, &callAt, &c.CallEvery,
			&c.Favorite, &circles, &c.Notes, &c.HasAvatar)
		if err != nil {
			return nil, err
		}
		c.Birthday, c.CallAt = parseTime(birthday, time.DateOnly), parseTime(callAt, time.TimeOnly)
		c.Circles = strings.Fields(circles)
		found = append(found, c)
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	return found, s.loadPhones(ctx, found)
}

// loadPhones fills in the phones of all the contacts with one query.
func (s *Store) loadPhones(ctx context.Context, contacts []Contact) error {
	ids := make([]int64, len(contacts))
	for i, c := range contacts {
		ids[i] = c.ID
	}
	list, err := json.Marshal(ids)
	if err != nil {
		return err
	}
	const query = `SELECT ids.key, kind, number FROM json_each(?) AS ids ` +
		`JOIN phones ON contact = ids.value ORDER BY phones.rowid`
	rows, err := s.db.QueryContext(ctx, query, string(list))
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var i int
		var p Phone
		if err := rows.Scan(&i, &p.Kind, &p.Number); err != nil {
			return err
		}
		contacts[i].Phones = append(contacts[i].Phones, p)
	}
	return rows.Err()
}

// Save gives a contact new details, and adds it if it has no ID. Without a new picture it keeps the old.
func (s *Store) Save(ctx context.Context, c *Contact, d Details) error {
	avatar, err := readUpload(d.Avatar)
	if err != nil {
		return err
	}
	tx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // It does nothing after Commit.

	const upsert = `INSERT INTO contacts
		(id, owner, name, email, birthday, call_at, call_every, favorite, circles, notes, search, avatar)
		VALUES (nullif(?, 0), ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, nullif(?, x''))
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, email = excluded.email, birthday = excluded.birthday,
			call_at = excluded.call_at, call_every = excluded.call_every, favorite = excluded.favorite,
			circles = excluded.circles, notes = excluded.notes, search = excluded.search,
			avatar = coalesce(excluded.avatar, avatar)
		RETURNING id`
	var id int64
	err = tx.QueryRowContext(ctx, upsert, c.ID, c.Owner, d.Name, d.Email,
		formatTime(d.Birthday, time.DateOnly), formatTime(d.CallAt, time.TimeOnly), d.CallEvery, d.Favorite,
		strings.Join(d.Circles, " "), d.Notes, searchable(d.Name+"\n"+d.Email), avatar).Scan(&id)
	if err != nil {
		return taken(err)
	}
	if _, err := tx.ExecContext(ctx, `DELETE FROM phones WHERE contact = ?`, id); err != nil {
		return err
	}
	for _, p := range d.Phones {
		if p.Number == "" {
			continue
		}
		if _, err := tx.ExecContext(ctx, `INSERT INTO phones VALUES (?, ?, ?)`, id, p.Kind, p.Number); err != nil {
			return err
		}
	}
	return tx.Commit()
}

// Delete removes a contact with its phones.
func (s *Store) Delete(ctx context.Context, c *Contact) error {
	_, err := s.db.ExecContext(ctx, `DELETE FROM contacts WHERE id = ?`, c.ID)
	return err
}

// Avatar returns a contact's picture.
func (s *Store) Avatar(ctx context.Context, c *Contact) (picture []byte, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT avatar FROM contacts WHERE id = ?`, c.ID).Scan(&picture)
	return picture, err
}

// taken turns the breach of a UNIQUE constraint into ErrTaken.
func taken(err error) error {
	if e, ok := errors.AsType[*sqlite.Error](err); ok && e.Code() == sqlite3.SQLITE_CONSTRAINT_UNIQUE {
		return ErrTaken
	}
	return err
}

func searchable(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

func formatTime(t *time.Time, layout string) string {
	if t == nil {
		return ""
	}
	return t.Format(layout)
}

// parseTime is the reverse of formatTime.
func parseTime(text, layout string) *time.Time {
	t, err := time.Parse(layout, text)
	if err != nil {
		return nil
	}
	return &t
}
