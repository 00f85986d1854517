# Builds the C library for the x86-64 kernel at hand. Include this in a module's Kbuild file, and
# list downtree_c.rust.o among the module's objects. See docs/linux.md.

DOWNTREE_CARGO ?= cargo
downtree-linux := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))

ccflags-y += -I$(downtree-linux)/../c/include

# NAME.rust.o is made from the static library libNAME.a of the crate in $(crate-NAME).
crate-downtree_c := $(downtree-linux)/../c

# Older kernels name these options without the prefix.
mitigation = $(or $(CONFIG_MITIGATION_$1),$(CONFIG_$1))

# The kernel's address range, and no GOT relocations, which its loader rejects.
codegen-y := -Ccode-model=kernel -Crelocation-model=static -Zplt=yes
codegen-$(CONFIG_X86_KERNEL_IBT) += -Zcf-protection=branch -Cjump-tables=n
codegen-$(call mitigation,RETPOLINE) += -Zretpoline-external-thunk -Zindirect-branch-cs-prefix
codegen-$(call mitigation,RETHUNK) += -Zfunction-return=thunk-extern
codegen-$(CONFIG_CALL_PADDING) += \
	-Zpatchable-function-entry=$(CONFIG_FUNCTION_PADDING_BYTES),$(CONFIG_FUNCTION_PADDING_BYTES)
codegen-$(CONFIG_FRAME_POINTER) += -Cforce-frame-pointers=y
# rustc warns of these, and with both kinds of thunk no instruction is left for them to harden.
ifneq ($(call mitigation,RETHUNK),y)
codegen-$(call mitigation,SLS) += -Ctarget-feature=+harden-sls-ret,+harden-sls-ijmp
endif

cargo-target := x86_64-unknown-none
cargo-archive = $(obj)/cargo/$(cargo-target)/release/lib$*.a

# A prebuilt `core` lacks the mitigations, so it is built too: once, as all crates get one profile.
quiet_cmd_cargo = CARGO   $*
      cmd_cargo = RUSTC_BOOTSTRAP=1 RUSTFLAGS='$(codegen-y)' CARGO_UNSTABLE_BUILD_STD=core \
	CARGO_BUILD_TARGET=$(cargo-target) CARGO_PROFILE_RELEASE_OPT_LEVEL=s MAKEFLAGS= \
	$(DOWNTREE_CARGO) build --quiet --locked --release \
	--manifest-path $(crate-$*)/Cargo.toml --target-dir $(obj)/cargo

# After LTO, one member of the archive holds all the code. The rest would replace the kernel's
# memcpy and its kin.
quiet_cmd_merge = LD [M]  $@
      cmd_merge = $(AR) p $(cargo-archive) $$($(AR) t $(cargo-archive) | grep '^$*-') \
	>$(tmp-target); \
	$(LD) -r --discard-locals -T $(downtree-linux)/merge.ld $(tmp-target) -o $@ $(cmd_objtool)

# Always merged anew: after a change of kernel, cargo may hand back an older archive.
$(obj)/%.rust.o: FORCE
	$(call cmd,cargo)
	$(call cmd_and_savecmd,merge)

clean-files += cargo
