//! A map is a serde map and a set a sequence, in key order, as `BTreeMap` and `BTreeSet` are.

use core::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::ser::{self, SerializeMap, SerializeSeq};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::map::{Handle, MapIn, StaticMap, Storage};
use crate::set::{SetHandle, SetIn, StaticSet};
use crate::{Policy, Tree};

/// Emits items, and fails if their number is not the one that was announced.
fn emit<E: ser::Error, I: Iterator>(
    announced: Option<usize>,
    mut items: I,
    mut one: impl FnMut(I::Item) -> Result<(), E>,
) -> Result<(), E> {
    let count = items.try_fold(0, |count, item| one(item).map(|()| count + 1))?;
    if announced.is_some_and(|len| len != count) {
        return Err(E::custom("the length changed during serialization"));
    }
    Ok(())
}

/// Takes a handle and iterates. A binary format is told the length first, so there it is an error
/// if another handle changes the length meanwhile.
impl<K, V, T: Tree, P: Policy, M: Storage> Serialize for MapIn<K, V, T, P, M>
where
    K: Ord + Clone + Serialize,
    V: Clone + Serialize,
{
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut handle = self.handle().map_err(ser::Error::custom)?;
        let len = (!serializer.is_human_readable()).then(|| self.len());
        let mut map = serializer.serialize_map(len)?;
        emit(len, handle.iter(), |(key, value)| map.serialize_entry(&key, &value))?;
        map.end()
    }
}

/// As for a map.
impl<K: Ord + Clone + Serialize, T: Tree, P: Policy, M: Storage> Serialize for SetIn<K, T, P, M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut handle = self.handle().map_err(ser::Error::custom)?;
        let len = (!serializer.is_human_readable()).then(|| self.len());
        let mut keys = serializer.serialize_seq(len)?;
        emit(len, handle.iter(), |key| keys.serialize_element(&key))?;
        keys.end()
    }
}

/// Inserts what it visits through a handle.
struct Fill<H>(H);

impl<'de, K, V, T: Tree, P: Policy> Visitor<'de> for Fill<&mut Handle<'_, K, V, T, P>>
where
    K: Ord + Clone + Deserialize<'de>,
    V: Clone + Deserialize<'de>,
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a map of at most {} keys", self.0.capacity())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<(), A::Error> {
        while let Some((key, value)) = input.next_entry()? {
            self.0.insert(key, value).map_err(de::Error::custom)?;
        }
        Ok(())
    }
}

impl<'de, K, T: Tree, P: Policy> Visitor<'de> for Fill<&mut SetHandle<'_, K, T, P>>
where
    K: Ord + Clone + Deserialize<'de>,
{
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a sequence of at most {} keys", self.0.capacity())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<(), A::Error> {
        while let Some(key) = input.next_element()? {
            self.0.insert(key).map_err(de::Error::custom)?;
        }
        Ok(())
    }
}

/// Inserts the input into an existing map, of any storage. Input beyond the capacity is an error,
/// after which the entries before it stay.
impl<'de, K, V, T: Tree, P: Policy> DeserializeSeed<'de> for &mut Handle<'_, K, V, T, P>
where
    K: Ord + Clone + Deserialize<'de>,
    V: Clone + Deserialize<'de>,
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(Fill(self))
    }
}

/// As for a map's handle.
impl<'de, K, T: Tree, P: Policy> DeserializeSeed<'de> for &mut SetHandle<'_, K, T, P>
where
    K: Ord + Clone + Deserialize<'de>,
{
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(Fill(self))
    }
}

/// Builds the map on the stack. Input beyond the capacity is an error.
impl<'de, K, V, T: Tree, P: Policy, const CAPACITY: usize, const HANDLES: usize> Deserialize<'de>
    for StaticMap<K, V, CAPACITY, HANDLES, T, P>
where
    K: Ord + Clone + Deserialize<'de>,
    V: Clone + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let map = Self::new();
        map.handle().map_err(de::Error::custom)?.deserialize(deserializer)?;
        Ok(map)
    }
}

/// As for a map.
impl<'de, K, T: Tree, P: Policy, const CAPACITY: usize, const HANDLES: usize> Deserialize<'de>
    for StaticSet<K, CAPACITY, HANDLES, T, P>
where
    K: Ord + Clone + Deserialize<'de>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let set = Self::new();
        set.handle().map_err(de::Error::custom)?.deserialize(deserializer)?;
        Ok(set)
    }
}
