package main

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/flint/flint"
)

// Todo is one thing to do.
type Todo struct {
	ID         int         `json:"id"`
	Title      string      `json:"title"`
	Done       bool        `json:"done"`
	Tags       []string    `json:"tags,omitempty"`
	Due        *time.Time  `json:"due,omitempty"`
	Attachment *Attachment `json:"attachment,omitempty"`
}

// Attachment is a todo's file.
type Attachment struct {
	Name string `json:"name"`
	Size int    `json:"size"`
	data []byte
}

// Reader returns the file's content.
func (a *Attachment) Reader() io.Reader { return bytes.NewReader(a.data) }

// Page is one page of the list.
type Page struct {
	Items []Todo `json:"items"`
	Page  int    `json:"page"`
	Total int    `json:"total"`
}

// Store keeps todos in memory.
type Store struct {
	mu     sync.Mutex
	todos  []Todo
	lastID int
}

func (s *Store) index(id int) int {
	return slices.IndexFunc(s.todos, func(t Todo) bool { return t.ID == id })
}

// Add stores a new todo.
func (s *Store) Add(in NewTodo) Todo {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastID++
	todo := Todo{ID: s.lastID, Title: in.Title, Tags: in.Tags, Due: in.Due}
	s.todos = append(s.todos, todo)
	return todo
}

// Find returns a copy of a todo, or nil.
func (s *Store) Find(id int) *Todo {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := s.index(id); i >= 0 {
		return new(s.todos[i])
	}
	return nil
}

// List returns the page of todos that f asks for.
func (s *Store) List(f Filter) Page {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := slices.DeleteFunc(append([]Todo{}, s.todos...), func(t Todo) bool {
		return f.Done != nil && t.Done != *f.Done || f.Tag != "" && !slices.Contains(t.Tags, f.Tag)
	})
	from := min((f.Page-1)*f.PerPage, len(found))
	return Page{Items: found[from:min(from+f.PerPage, len(found))], Page: f.Page, Total: len(found)}
}

// Update changes a todo, and returns it.
func (s *Store) Update(id int, change func(*Todo)) (Todo, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := s.index(id)
	if i < 0 {
		return Todo{}, flint.Abort(http.StatusNotFound, "the todo has just been deleted")
	}
	change(&s.todos[i])
	return s.todos[i], nil
}

// Delete removes a todo.
func (s *Store) Delete(id int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.todos = slices.DeleteFunc(s.todos, func(t Todo) bool { return t.ID == id })
}
