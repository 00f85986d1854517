# Builds downtree and its dependencies with the kernel's own compiler and flags, for a module that is
# written in Rust. Include this in its Kbuild file, and list $(downtree-objects) among its objects.
# See docs/linux.md.

downtree-root := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))/../..)
DOWNTREE_VENDOR ?= $(src)/vendor

downtree-crates := byteorder hash32 stable_deref_trait heapless portable_atomic downtree_arena downtree
downtree-objects := $(downtree-crates:=.crate.o)

folder-downtree := $(downtree-root)
folder-downtree_arena := $(downtree-root)/arena
folder-portable_atomic := $(DOWNTREE_VENDOR)/portable-atomic

$(obj)/hash32.crate.o: $(obj)/byteorder.crate.o
$(obj)/heapless.crate.o: $(obj)/hash32.crate.o $(obj)/stable_deref_trait.crate.o
$(obj)/downtree_arena.crate.o: $(obj)/portable_atomic.crate.o
$(obj)/downtree.crate.o: $(obj)/downtree_arena.crate.o $(obj)/heapless.crate.o

# The module's own Rust can then use the crate.
rustflags-y += -L $(obj) --extern downtree
$(patsubst $(src)/%.rs,$(obj)/%.o,$(wildcard $(src)/*.rs)): $(obj)/downtree.crate.o

crate-folder = $(or $(folder-$*),$(DOWNTREE_VENDOR)/$*)
crate-manifest = $(or $(wildcard $(if $(filter downtree%,$*),$(downtree-root),$(crate-folder))/Cargo.toml),\
	$(error there is no $(crate-folder): run `cargo vendor` as docs/linux.md says))
crate-edition = $(or $(shell sed -n 's/^edition = "\(.*\)"/\1/p' $(crate-manifest)),2015)
crate-externs = $(patsubst %.crate.o,--extern %,$(notdir $(filter %.crate.o,$^)))

# None of the crates needs its build script. The kernel's lints are for the kernel's code.
quiet_cmd_rustc_crate = RUSTC $(quiet_modtag) $@
      cmd_rustc_crate = $(RUSTC) $(filter-out --edition=%,$(rust_flags)) --edition=$(crate-edition) \
	--crate-name $* --crate-type rlib --cap-lints allow -Zunstable-options --sysroot=/dev/null \
	-L $(objtree)/rust $(crate-externs) --out-dir $(obj) --emit=dep-info=$(depfile),obj=$@,metadata=$(obj)/lib$*.rmeta \
	$(crate-folder)/src/lib.rs $(cmd_objtool)

$(obj)/%.crate.o: FORCE
	+$(call if_changed_dep,rustc_crate)

clean-files += $(downtree-crates:%=lib%.rmeta)
